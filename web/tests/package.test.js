// The installed package in Node, held to what the program made of the same clip.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import test from "node:test";

import { createDenoiser, createDenoiserNode, denoise } from "tdc-live";

const floats = (path) => new Float32Array(Uint8Array.from(readFileSync(path)).buffer);
const noisy = floats("noisy.raw");
const power = (samples) => samples.reduce((sum, it) => sum + it * it, 0);
const options = { quality: "high", mu: 1.5, floorDb: -25, gateDb: -50 };

/** Other vector instructions round differently, so the samples are not the same bit for bit. */
function assertAlike(samples, expected) {
  let [signal, error] = [0, 0];
  samples.forEach((sample, at) => {
    signal += expected[at] ** 2;
    error += (sample - expected[at]) ** 2;
  });
  assert.ok(error < 1e-4 * signal, `${10 * Math.log10(error / signal)} dB`);
}

test("a stream is the program's, however it is cut", async () => {
  const denoiser = await createDenoiser({ sampleRate: 48000, ...options });
  const [whole, cut] = [noisy.slice(), noisy.slice()];
  denoiser.process(whole);
  assertAlike(whole.subarray(denoiser.latency), floats("stream.raw"));
  denoiser.reset();
  let surest = 0;
  for (let at = 0; at < cut.length; at += 333) {
    denoiser.process([cut.subarray(at, at + 333)]);
    surest = Math.max(surest, denoiser.voiceProbability);
  }
  assert.deepEqual(cut, whole);
  assert.ok(surest > 0.9);
});

test("a recording is the program's, in the layout that came in", async () => {
  const cleaned = await denoise(noisy, 48000, options);
  assertAlike(cleaned.samples, floats("file.raw"));
  assert.equal(cleaned.voiceProbability.length, Math.ceil(noisy.length / 480));
  assert.deepEqual([noisy, cleaned.lacksVoice], [floats("noisy.raw"), false]);

  const planar = [noisy.slice(0, 48000), noisy.slice(48000, 96000)];
  const interleave = (channels) =>
    new Float32Array(96000).map((_, at) => channels[at % 2][at >> 1]);
  const together = await denoise(interleave(planar), 48000, { channels: 2 });
  assert.deepEqual(interleave((await denoise(planar, 48000)).samples), together.samples);
  assert.equal((await denoise(new Float32Array(), 8000)).samples.length, 0);
});

test("the nearest voice is a setting that the tracker refuses, in any order", async () => {
  // The clip, and then the same from across a room.
  const both = new Float32Array(2 * noisy.length);
  both.set(noisy);
  for (let tap = 0; tap < 200; tap++) {
    const [late, gain] = [61 * tap + ((tap * tap) % 53), 0.03 * Math.sin(tap * tap) * 0.98 ** tap];
    for (let at = late; at < noisy.length; at++) both[noisy.length + at] += gain * noisy[at - late];
  }
  const farPower = async (voices) => {
    const { samples } = await denoise(both, 48000, { quality: "fast", voices });
    return samples.subarray(noisy.length).reduce((sum, x) => sum + x * x, 0);
  };
  assert.ok((await farPower("nearest")) < 0.25 * (await farPower("all")));
  const denoiser = await createDenoiser({ sampleRate: 48000, voices: "nearest" });
  assert.throws(() => denoiser.set({ estimator: "tracker" }), /nearest/);
  denoiser.set({ estimator: "tracker", voices: "all" });
  denoiser.set({ voices: "nearest", estimator: "auto" });
});

test("a recording tells its progress, and the AGC brings a quiet voice up", async () => {
  const [quiet, shares] = [noisy.slice(0, 5 * 48000).map((it) => it / 10), []];
  const onProgress = (share) => shares.push(share);
  const { samples } = await denoise(quiet, 48000, { quality: "fast", agc: true, onProgress });
  assert.ok(power(samples) > 10 * power(quiet));
  assert.ok(shares.length > 4 && shares[0] >= 0 && shares.at(-1) > 0.8 && shares.at(-1) <= 1);
  assert.deepEqual(
    shares,
    shares.toSorted((a, b) => a - b),
  );
});

test("an echo goes, and is told of only where there is one", async () => {
  const denoiser = await createDenoiser({ sampleRate: 48000, referenceChannels: 2 });
  const played = noisy.slice(0, 3 * 48000);
  denoiser.process(played.toReversed(), [played, played]);
  assert.equal(denoiser.echoRemovedDb, null);
  denoiser.reset();
  const heard = played.map((_, at) => (played[at - 2000] ?? 0) / 2);
  const before = power(heard.subarray(2 * 48000));
  denoiser.process(heard, [played, played]);
  assert.ok(power(heard.subarray(2 * 48000)) < before / 900 && denoiser.echoRemovedDb > 20);
  assert.throws(() => denoiser.process(heard, played), /reference must have 144000 frames/);
  await assert.rejects(denoise(heard, 48000, { referenceChannels: 1 }), /only createDenoiser/);
});

test("bad arguments are named, and change nothing", async () => {
  for (const [name, message, bad] of [
    ["TypeError", /sampleRate/, { sampleRate: undefined }],
    ["RangeError", /sample rate in Hz is 48,/, { sampleRate: 48 }],
    ["RangeError", /channels/, { channels: 1.5 }],
    ["RangeError", /fast, high, best/, { quality: "good" }],
    ["TypeError", /mu must be a number/, { mu: "1" }],
    ["RangeError", /mu is NaN/, { mu: NaN }],
    ["RangeError", /floor/, { floorDb: 6 }],
    ["TypeError", /gate cannot be set.*gateDb/, { gate: -40 }],
  ]) {
    await assert.rejects(createDenoiser({ sampleRate: 8000, ...bad }), { name, message });
  }
  await assert.rejects(denoise(new Int16Array(9), 8000), /Float32Array/);
  await assert.rejects(denoise([new Float32Array(1), new Float32Array(2)], 8000), /one length/);
  await assert.rejects(denoise(new Float32Array(3), 8000, { channels: 2 }), /whole frames/);
  await assert.rejects(createDenoiserNode(undefined), /AudioContext/);

  const [tried, fresh] = await Promise.all([0, 1].map(() => createDenoiser({ sampleRate: 48000 })));
  assert.throws(() => tried.set({ mu: 3, gateDb: 9 }), RangeError);
  const [first, second] = [noisy.slice(0, 96000), noisy.slice(0, 96000)];
  tried.process(first);
  fresh.process(second);
  assert.deepEqual(first, second);
});
