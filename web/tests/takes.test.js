// A take from the microphone is not lost, whatever happens around it.

import assert from "node:assert/strict";
import test from "node:test";

import { open } from "./chromium.js";
import { PAGE, button, download, says, shoot } from "./visitor.js";

async function record(page) {
  await button(page, "Use the microphone").click();
  await button(page, "Stop recording").waitFor();
  await page.waitForFunction(() => document.querySelector("#time").textContent >= "0:02");
}

async function assertTakeDownloads(page, label, expectedName) {
  const [name, samples] = await download(page, () => button(page, label).click());
  assert.equal(name, expectedName);
  assert.ok(samples.length > 48000 && samples.some((it) => it > 1000));
}

async function assertTakeIsCleaned(page) {
  await says(page, "status", "Your recording is cleaned");
  await assertTakeDownloads(page, "Download the result", "Your recording.clean.wav");
}

/** Holds back the answers to these requests, as a slow line would, until the result is called. */
async function delay(page, pattern) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  await page.context().route(pattern, (route) => released.then(() => route.continue()));
  return release;
}

test("a double click on Stop only stops", async (t) => {
  const page = await open(t, PAGE);
  page.on("dialog", (dialog) => dialog.accept());
  await record(page);
  await button(page, "Stop recording").dblclick({ delay: 40 });
  await assertTakeIsCleaned(page);
  assert.equal(await page.locator("#microphone").textContent(), "Use the microphone");
});

test("without the denoiser there is an error, the original, and a retry that works", async (t) => {
  const page = await open(t, PAGE);
  await page.context().route("**/*.wasm", (route) => route.abort());
  await record(page);
  await says(page, "alert", /cannot load.*wasm.*recording goes on/);
  await button(page, "Stop recording").click();
  await says(page, "alert", /could not be cleaned.*Try again, or download the original/);
  await shoot(page, "blocked");
  await assertTakeDownloads(page, "Download the original", "Your recording.wav");
  await page.context().unroute("**/*.wasm");
  await button(page, "Try again").click();
  await assertTakeIsCleaned(page);
  assert.equal(await button(page, "Try again").count(), 0);
});

for (const [slow, sign] of [
  ["demo.wav", "Loading the demo"],
  ["tdc_live.wasm", "Cleaning The demo"],
]) {
  test(`while ${slow} is on its way the page says so, and a later recording wins`, async (t) => {
    const page = await open(t, PAGE);
    const release = await delay(page, `**/${slow}`);
    await button(page, "Play the demo").click();
    await says(page, "status", sign);
    await page.getByRole("progressbar").waitFor();
    await record(page);
    release();
    await page.waitForFunction(() => document.querySelector("#time").textContent >= "0:05");
    await says(page, "status", "Speak");
    assert.ok(await button(page, "Play").isDisabled());
    assert.equal(await page.locator("#problem").textContent(), "");
    await button(page, "Stop recording").click();
    await assertTakeIsCleaned(page);
  });
}

test("a microphone that is granted after a later choice is closed again", async (t) => {
  const page = await open(t, PAGE);
  await page.evaluate(async () => {
    window.stream = await navigator.mediaDevices.getUserMedia({ audio: true });
    navigator.mediaDevices.getUserMedia = () => new Promise((resolve) => (window.grant = resolve));
  });
  await button(page, "Use the microphone").click();
  await says(page, "status", "Waiting for the microphone");
  await button(page, "Play the demo").click();
  await page.evaluate(() => grant(stream));
  await says(page, "status", "The demo is cleaned");
  assert.equal(await page.evaluate(() => stream.active), false);
});

test("at its limit a recording stops, says so, and is kept", async (t) => {
  const page = await open(t, PAGE);
  await record(page);
  await page.evaluate(() => {
    const { get } = Object.getOwnPropertyDescriptor(BaseAudioContext.prototype, "currentTime");
    Object.defineProperty(BaseAudioContext.prototype, "currentTime", {
      get() {
        return get.call(this) + 20 * 60;
      },
    });
  });
  await says(page, "status", "Your recording is cleaned");
  await says(page, "alert", /stopped at the page's limit of 20 minutes/);
  await assertTakeIsCleaned(page);
});
