// Headless Chromium with the demo clip for a microphone, and a server for the current folder.

import { execSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname } from "node:path";
import { after } from "node:test";

import { chromium } from "playwright-core";

const TYPES = {
  ".html": "text/html",
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

const server = createServer(({ url }, response) =>
  readFile(`.${new URL(url, origin).pathname}`).then(
    (bytes) => response.writeHead(200, { "content-type": TYPES[extname(url)] ?? "" }).end(bytes),
    () => response.writeHead(404).end(),
  ),
);
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
export const origin = `http://localhost:${server.address().port}`;

const browser = await chromium.launch({
  executablePath: execSync("command -v chromium", { encoding: "utf8" }).trim(),
  args: [
    "--use-fake-device-for-media-stream",
    `--use-file-for-fake-audio-capture=${process.env.TDC_DEMO}`,
    "--autoplay-policy=no-user-gesture-required",
    "--deny-permission-prompts",
  ],
});
after(() => browser.close().finally(() => server.close()));

/** The test fails if the page throws, or asks anything of another host. */
export async function open(test, path, options = {}) {
  const url = new URL(path, origin);
  const context = await browser.newContext({ permissions: ["microphone"], ...options });
  const [page, faults] = [await context.newPage(), []];
  page.setDefaultTimeout(90_000);
  page.on("pageerror", (error) => faults.push(error.stack));
  context.on("request", (request) => {
    if (new URL(request.url()).origin !== url.origin || request.method() !== "GET")
      faults.push(request.url());
  });
  test.after(async () => {
    await context.close();
    if (faults.length) throw new Error(faults.join("\n"));
  });
  await page.goto(url.href);
  return page;
}
