// The page, used as a visitor would. It leaves screenshots in TDC_SCREENSHOTS.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";

import { denoise } from "tdc-live";

import { open } from "./chromium.js";

const PAGE = "/page/index.html";
const button = (page, name) => page.getByRole("button", { name, exact: true });
const says = (page, role, hasText) => page.getByRole(role).filter({ hasText }).waitFor();
const shoot = (page, name) =>
  page.screenshot({ path: `${process.env.TDC_SCREENSHOTS}/${name}.png`, fullPage: true });
const samplesOf = (wav) => new Int16Array(Uint8Array.from(wav.subarray(44)).buffer);

async function download(page, press = () => button(page, "Download the result").click()) {
  const [file] = await Promise.all([page.waitForEvent("download"), press()]);
  return [file.suggestedFilename(), samplesOf(readFileSync(await file.path()))];
}

/** The mean red of a plot, which rises with the level. */
function brightness(page, plot) {
  return page.locator(`#${plot} canvas`).evaluate((canvas) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.reduce((sum, value, at) => sum + (at % 4 ? 0 : value), 0) / (data.length / 4);
  });
}

async function drop(page, name, bytes) {
  const dataTransfer = await page.evaluateHandle(
    ([name, text]) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(atob(text), (it) => it.charCodeAt(0))], name));
      return transfer;
    },
    [name, bytes.toString("base64")],
  );
  await page.dispatchEvent("body", "drop", { dataTransfer });
}

test("by keyboard alone, the demo plays, changes and downloads as the package cleans it", async (t) => {
  const page = await open(t, PAGE);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await shoot(page, "empty");
  await press("Tab", "Enter");
  await page.locator("#time", { hasText: "0:02 /" }).waitFor();
  await shoot(page, "demo");
  const [before, after, voice] = await Promise.all(
    ["before", "after", "voice"].map((it) => brightness(page, it)),
  );
  assert.ok(after > 5 && after < 0.7 * before && voice > 20, `${[before, after, voice]}`);

  await press("Tab", "Tab", "Tab", "Tab", "ArrowLeft");
  await page.locator("#before.heard").waitFor();
  await press("Tab", "Tab", "End", "Tab", "ArrowLeft");
  await page.locator("#download:enabled").waitFor();
  const [, samples] = await download(page, () => press("Tab", "Enter"));
  const noisy = Float32Array.from(
    samplesOf(readFileSync(process.env.TDC_DEMO)),
    (it) => it / 32768,
  );
  const expected = (await denoise(noisy, 48000, { mu: 3, quality: "fast" })).samples;
  const sum = (of) =>
    expected.reduce((total, it, at) => total + of(it, samples[at] / 32768) ** 2, 0);
  assert.equal(samples.length, expected.length);
  assert.ok(sum((a, b) => a - b) < 1e-4 * sum((a) => a));
});

test("the microphone is drawn live, and its recording can be downloaded", async (t) => {
  const page = await open(t, PAGE);
  await button(page, "Use the microphone").click();
  await page.locator("#probability", { hasText: /9\d|100/ }).waitFor();
  await page.getByText("Fast", { exact: true }).click();
  await page.waitForFunction(() => document.querySelector("#time").textContent >= "0:06");
  await shoot(page, "microphone");
  const [before, after] = [await brightness(page, "before"), await brightness(page, "after")];
  assert.ok(after > 1 && after < 0.7 * before, `${[before, after]}`);
  await button(page, "Stop recording").click();
  await says(page, "status", "Your recording is cleaned");
  // The page asks before it discards a recording, and the answer here is no.
  await button(page, "Play the demo").click();
  const [name, samples] = await download(page);
  assert.equal(name, "Your recording.clean.wav");
  assert.ok(samples.length > 4 * 48000 && samples.some((it) => it > 3000));
});

test("at a phone's width, each failure says what to do and loses nothing", async (t) => {
  const page = await open(t, PAGE, { permissions: [], viewport: { width: 340, height: 700 } });
  await drop(page, "talk.wav", readFileSync(process.env.TDC_DEMO));
  await says(page, "status", "talk.wav is cleaned");
  await button(page, "Use the microphone").click();
  await says(page, "alert", /refused.*address bar/);
  await shoot(page, "phone");
  const notes = {
    name: `${"long".repeat(30)}.txt`,
    mimeType: "text/plain",
    buffer: Buffer.from("no sound"),
  };
  await page.setInputFiles("#file", notes);
  await says(page, "alert", /txt could not be read.*Try a WAV/);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 340);
  assert.equal((await download(page))[0], "talk.clean.wav");
});
