// The manual's example in a Vite project with no settings, in Chromium.

import { writeFileSync } from "node:fs";
import test from "node:test";

import { build, createServer, preview } from "vite";

import { open } from "./chromium.js";

const script = 'import { denoiser } from "./call.js"; window.denoiser = denoiser;';
writeFileSync("index.html", `<script type="module">${script}</script>`);
const address = { host: "127.0.0.1", port: 0 };

async function assertHearsVoice(t, server) {
  t.after(() => server.close());
  const page = await open(t, server.resolvedUrls.local[0]);
  await page.waitForFunction(() => window.denoiser?.voiceProbability > 0.9);
}

test("it runs under the dev server", async (t) => {
  const server = await createServer({ logLevel: "error", server: address });
  await assertHearsVoice(t, await server.listen());
});

test("it runs once built", async (t) => {
  await build({ logLevel: "error" });
  await assertHearsVoice(t, await preview({ logLevel: "error", preview: address }));
});
