// The AudioWorklet node, in Chromium.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import test from "node:test";

import { open } from "./chromium.js";

const imports = { "tdc-live": "/node_modules/tdc-live/index.js" };
writeFileSync("blank.html", `<script type="importmap">${JSON.stringify({ imports })}</script>`);

test("the node gives the samples of a stream, and the voice probability", async (t) => {
  const page = await open(t, "/blank.html");
  const found = await page.evaluate(async () => {
    const { createDenoiser, createDenoiserNode } = await import("tdc-live");
    const sound = new Float32Array(await (await fetch("noisy.raw")).arrayBuffer(), 0, 128 * 1500);
    const [context, options] = [
      new OfflineAudioContext(2, sound.length, 48000),
      { quality: "high", mu: 2 },
    ];
    const buffer = context.createBuffer(1, sound.length, 48000);
    buffer.copyToChannel(sound, 0);
    const [source, both] = [
      new AudioBufferSourceNode(context, { buffer }),
      context.createChannelMerger(2),
    ];
    const node = source.connect(await createDenoiserNode(context, options));
    [0, 1].forEach((output) => node.connect(both, output, output));
    both.connect(context.destination);
    source.start();
    const rendered = await context.startRendering();
    (await createDenoiser({ sampleRate: 48000, ...options })).process(sound);
    const refusal = await (async () => node.set({ mu: -1 }))().catch((error) => error.name);
    const isSame = rendered.getChannelData(0).every((it, at) => it === sound[at]);
    return [isSame, rendered.getChannelData(1).some((it) => it > 0.9), node.latency, refusal];
  });
  assert.deepEqual(found, [true, true, 960, "RangeError"]);
});

test("a voice in opposed channels, or in one of two, is as loud as in mono", async (t) => {
  const page = await open(t, "/blank.html");
  const decibels = await page.evaluate(async () => {
    const { createDenoiserNode } = await import("tdc-live");
    const sound = new Float32Array(await (await fetch("noisy.raw")).arrayBuffer(), 0, 128 * 1500);
    async function level(gains, options) {
      const context = new OfflineAudioContext(options?.channels ?? 1, sound.length, 48000);
      const buffer = context.createBuffer(gains.length, sound.length, 48000);
      gains.forEach((gain, at) =>
        buffer.copyToChannel(
          sound.map((it) => gain * it),
          at,
        ),
      );
      const source = new AudioBufferSourceNode(context, { buffer });
      source.connect(await createDenoiserNode(context, options)).connect(context.destination);
      source.start();
      const rendered = (await context.startRendering()).getChannelData(0);
      return 10 * Math.log10(rendered.reduce((sum, it) => sum + it * it, 0));
    }
    const mono = await level([1]);
    const others = [[[1, -1]], [[0, 1]], [[1, 1]], [[1, -1], { channels: 2 }]];
    return Promise.all(others.map(async (it) => `${(await level(...it)) - mono}`));
  });
  assert.ok(
    decibels.every((it) => Math.abs(it) < 1),
    `${decibels}`,
  );
});

test("the manual's example sends a clean voice into a call", async (t) => {
  const page = await open(t, "/blank.html");
  await page.evaluate(async () => {
    const { call, denoiser } = await import("/call.js");
    const context = denoiser.context;
    const meter = new AnalyserNode(context);
    context.createMediaStreamSource(new MediaStream([call.getSenders()[0].track])).connect(meter);
    const frame = new Float32Array(meter.fftSize);
    window.read = () => {
      meter.getFloatTimeDomainData(frame);
      return [Math.hypot(...frame) / Math.sqrt(frame.length), denoiser.voiceProbability];
    };
  });
  await page.waitForFunction(() => read()[0] > 0.02 && read()[1] > 0.9);
  await page.waitForFunction(() => read()[0] > 0 && read()[0] < 0.002 && read()[1] < 0.2);
});
