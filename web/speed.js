// node web/speed.js PROGRAM   the npm package's speed, as a share of the native program's on a pipe.
//
// The two take turns, and each one's best turn counts, so that a noisy machine weighs on both alike.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

import { createDenoiser } from "../target/web/tdc-live/index.js";

const TURNS = 15;
const REPEATS = 6;
const RATE = 48000;

const clip = readFileSync(new URL("../assets/demo.wav", import.meta.url)).subarray(44);
const once = Float32Array.from(new Int16Array(Uint8Array.from(clip).buffer), (it) => it / 32768);
const sound = new Float32Array(REPEATS * once.length).map((_, at) => once[at % once.length]);

function seconds(work) {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

for (const quality of ["fast", "high"]) {
  const denoiser = await createDenoiser({ sampleRate: RATE, quality });
  const words = [
    "clean",
    "-",
    "-",
    "--quiet",
    "--raw",
    "f32le",
    "--rate",
    `${RATE}`,
    "--quality",
    quality,
  ];
  const run = (input) => execFileSync(process.argv[2], words, { input, stdio: ["pipe", "ignore"] });
  const best = [Infinity, Infinity, Infinity];
  for (let turn = 0; turn < TURNS; turn++) {
    const copy = sound.slice();
    const ways = [() => denoiser.process(copy), () => run(sound), () => run(sound.subarray(0, 1))];
    ways.forEach((way, at) => (best[at] = Math.min(best[at], seconds(way))));
  }
  // The program's start is not the filter's time.
  const [ours, native] = [best[0], best[1] - best[2]];
  const times = (time) => (sound.length / RATE / time).toFixed(0);
  console.log(
    `${quality}: ${(native / ours).toFixed(2)}; ${times(ours)} and ${times(native)} times real time`,
  );
}
