// Channels of floats as a 16-bit WAV file.

import { RATE } from "./plots.js";

export function wav(channels) {
  const [count, frames] = [channels.length, channels[0].length];
  const samples = new Int16Array(count * frames);
  channels.forEach((channel, first) => {
    for (let at = 0; at < frames; at++) {
      samples[at * count + first] = Math.max(
        -32768,
        Math.min(32767, Math.round(channel[at] * 32768)),
      );
    }
  });
  const [size, words, halves] = [samples.byteLength, Uint32Array, Uint16Array];
  const format = [halves.of(1, count), words.of(RATE, 2 * count * RATE), halves.of(2 * count, 16)];
  return new Blob(
    [
      "RIFF",
      words.of(36 + size),
      "WAVEfmt ",
      words.of(16),
      ...format,
      "data",
      words.of(size),
      samples,
    ],
    { type: "audio/wav" },
  );
}
