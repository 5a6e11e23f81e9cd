// A recording: decoding it, cleaning it, and writing the result as a WAV.

import { RATE } from "./plots.js";

// The browser holds a file several times over, as floats.
const MOST_MINUTES = 30;
const MOST_BYTES = 500e6;
const TOO_LONG = `is too long for a page. Cut it to under ${MOST_MINUTES} minutes, or use the tdc-live program.`;

let cancel = () => {};

export async function decode(blob, name) {
  if (blob.size > MOST_BYTES) throw new Error(`${name} ${TOO_LONG}`);
  const context = new OfflineAudioContext(1, 1, RATE);
  const sound = await blob
    .arrayBuffer()
    .then((bytes) => context.decodeAudioData(bytes))
    .catch(() => {
      throw new Error(`${name} could not be read as sound. Try a WAV, MP3 or FLAC file.`);
    });
  if (sound.duration > MOST_MINUTES * 60) throw new Error(`${name} ${TOO_LONG}`);
  return sound;
}

function channelsOf(sound) {
  return Array.from({ length: sound.numberOfChannels }, (_, at) => sound.getChannelData(at));
}

/** Gives null if a later call overtook it. */
export function clean(sound, settings) {
  cancel();
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  return new Promise((resolve, reject) => {
    const fail = (cause) => reject(new Error(`The sound could not be cleaned: ${cause}.`));
    cancel = () => resolve(null);
    worker.onerror = () => fail("the denoiser did not load. Reload the page");
    worker.onmessage = ({ data }) => (data.error ? fail(data.error) : resolve(data.cleaned));
    worker.postMessage({ channels: channelsOf(sound), rate: sound.sampleRate, settings });
  }).finally(() => worker.terminate());
}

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
