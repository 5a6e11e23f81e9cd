// The page, used as a visitor would.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import test from "node:test";

import { denoise } from "tdc-live";

import { open } from "./chromium.js";
import { PAGE, brightness, button, download, samplesOf, says, shoot } from "./visitor.js";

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
  // It is still being cleaned, and Download waits for that.
  const [, samples] = await download(page, () => press("Tab", "Tab", "Enter"));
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

/** Writes a file with ffmpeg, from the demo clip unless another input is given. */
function made(name, flags, input = ["-i", process.env.TDC_DEMO]) {
  execFileSync("ffmpeg", ["-v", "error", "-y", ...input, ...flags.split(" "), name]);
  return name;
}

test("speech on one side, or in opposed channels, is drawn", async (t) => {
  const page = await open(t, PAGE);
  const drawn = async (name, pan) => {
    await page.setInputFiles("#file", made(name, `-t 3 -af pan=stereo|${pan}`));
    await says(page, "status", `${name} is cleaned`);
    return [await brightness(page, "before"), await brightness(page, "after")];
  };
  const left = await drawn("left.wav", "c0=c0|c1=0*c0");
  for (const found of [
    await drawn("opposed.wav", "c0=c0|c1=-1*c0"),
    await drawn("right.wav", "c0=0*c0|c1=c0"),
  ]) {
    assert.ok(
      found.every((it, at) => it > 5 && Math.abs(it / left[at] - 1) < 0.2),
      `${found}; ${left}`,
    );
  }
  await shoot(page, "right");
});

test("a file past the limit is refused before it is decoded", async (t) => {
  const page = await open(t, PAGE);
  await page.evaluate(() => {
    const { decodeAudioData } = BaseAudioContext.prototype;
    window.mostDecoded = 0;
    BaseAudioContext.prototype.decodeAudioData = function (bytes) {
      mostDecoded = Math.max(mostDecoded, bytes.byteLength);
      return decodeAudioData.call(this, bytes);
    };
  });
  // The last is written as a recorder writes it, with no length in its header.
  for (const [kind, flags] of [
    ["mp3", ""],
    ["m4a", ""],
    ["webm", " -live 1"],
  ]) {
    const short = made(`short.${kind}`, "-b:a 32k");
    const loop = ["-stream_loop", "-1", "-i", short];
    await page.setInputFiles("#file", made(`long.${kind}`, `-t 1900 -c copy${flags}`, loop));
    await says(page, "alert", `long.${kind} is over the page's limit of 30 minutes`);
  }
  assert.ok((await page.evaluate(() => mostDecoded)) < 1e6);
});

test("a file within the limit shows its progress, even if the browser takes it for longer", async (t) => {
  const page = await open(t, PAGE);
  // A bare stream whose opening has a hundredth of the bit rate of the rest.
  const [opening, rest] = [made("opening.aac", "-af volume=0"), made("rest.aac", "-b:a 256k")];
  const buffer = Buffer.concat([opening, ...Array(9).fill(rest)].map((it) => readFileSync(it)));
  await page.setInputFiles("#file", { name: "talk.aac", mimeType: "audio/aac", buffer });
  await page.waitForFunction(() => {
    const { hidden, value } = document.querySelector("progress");
    return !hidden && value > 0.1 && value < 0.9;
  });
  await shoot(page, "progress");
});

test("on a small screen the status is in view, wherever the page is scrolled to", async (t) => {
  const page = await open(t, PAGE);
  for (const [width, height] of [
    [320, 480],
    [568, 260],
  ]) {
    await page.setViewportSize({ width, height });
    for (const top of [0, 9999]) {
      await page.evaluate((top) => scrollTo({ top }), top);
      const box = await page.getByRole("status").filter({ hasText: "Choose" }).boundingBox();
      assert.ok(
        box.y >= 0 && box.y + box.height <= height && box.x + box.width <= width,
        `${width}, ${top}`,
      );
    }
  }
});

test("a long file can be cancelled, and tried again", async (t) => {
  const page = await open(t, PAGE);
  const loop = ["-stream_loop", "-1", "-i", process.env.TDC_DEMO];
  await page.setInputFiles("#file", made("lecture.wav", "-t 600", loop));
  await says(page, "status", "Cleaning lecture.wav");
  await button(page, "Cancel").click();
  await says(page, "status", "lecture.wav is not cleaned");
  assert.equal(await page.getByRole("progressbar").count(), 0);
  await button(page, "Try again").click();
  await says(page, "status", "Cleaning lecture.wav");
  assert.equal(await page.getByRole("link").getAttribute("target"), "_blank");
});

test("a script or a module that never comes is told of", async (t) => {
  const page = await open(t, PAGE);
  await page.context().route("**/*.wasm", () => {});
  await button(page, "Play the demo").click();
  await says(page, "alert", "denoiser has not loaded");
  await button(page, "Try again").waitFor();
  await page.context().route("**/plots.js", () => {});
  await page.reload({ waitUntil: "commit" });
  await page.getByText("script has not loaded").waitFor();
});

test("on a small screen no error covers Stop", async (t) => {
  const page = await open(t, PAGE);
  await page.context().route("**/*.wasm", (route) => route.abort());
  await button(page, "Use the microphone").click();
  await says(page, "alert", "recording goes on");
  for (const [width, height] of [
    [320, 480],
    [568, 260],
  ]) {
    await page.setViewportSize({ width, height });
    for (const top of [0, 9999]) {
      const found = await page.evaluate((top) => {
        scrollTo({ top });
        const box = document.querySelector("#microphone").getBoundingClientRect();
        return document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)?.id;
      }, top);
      assert.equal(found, "microphone", `${width}, ${top}`);
    }
  }
});

test("with forced colours each choice can be seen", async (t) => {
  const page = await open(t, PAGE, { forcedColors: "active" });
  for (const [chosen, other] of [
    ["After", "Before"],
    ["High", "Fast"],
  ]) {
    const span = page.locator(".switch span", { hasText: chosen });
    const before = await span.screenshot();
    await page.locator(".switch span", { hasText: other }).click();
    await page.mouse.move(0, 0);
    assert.ok(!before.equals(await span.screenshot()), chosen);
  }
  await shoot(page, "forced");
});
