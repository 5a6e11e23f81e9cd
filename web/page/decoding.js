// From a file to samples, within the limits of a page.

import { RATE } from "./plots.js";

// The browser holds a file several times over, as floats.
const MOST_MINUTES = 30;
const MOST_MEGABYTES = 500;
// Several seconds of any MP3 or AAC stream.
const EXCERPT_BYTES = 2 ** 17;

export async function decode(blob) {
  return new OfflineAudioContext(1, 1, RATE).decodeAudioData(await blob.arrayBuffer());
}

/** The length that the file's header gives, or NaN if the browser finds no sound in it. */
async function statedSeconds(file) {
  const audio = Object.assign(new Audio(), { preload: "metadata", src: URL.createObjectURL(file) });
  const next = (event) => new Promise((resolve) => (audio[event] = audio.onerror = resolve));
  await next("onloadedmetadata");
  // A stream that was saved as it came has no length, until the browser has looked for its end.
  if (audio.duration === Infinity) {
    audio.currentTime = Number.MAX_SAFE_INTEGER;
    await next("onseeked");
  }
  const seconds = audio.duration;
  URL.revokeObjectURL(audio.src);
  audio.removeAttribute("src");
  audio.load();
  return seconds;
}

/**
 * The length by the bit rate in the middle, or NaN unless it is a bare MP3 or AAC stream. The browser
 * guesses such a stream's length from its opening, and after a silent one is several times over.
 */
async function estimatedSeconds(file) {
  const excerpt = file.slice(file.size / 2, file.size / 2 + EXCERPT_BYTES);
  const sound = await decode(excerpt).catch(() => null);
  return (sound?.duration * file.size) / excerpt.size;
}

/** Refuses a file that is past the limits before it is decoded, which takes the memory. */
export async function decodeFile(file, name) {
  const refusal = (limit) =>
    new Error(`${name} is over the page's limit of ${limit}. Cut it, or use the tdc-live program.`);
  const [tooLong, mostSeconds] = [refusal(`${MOST_MINUTES} minutes`), 60 * MOST_MINUTES];
  const stated = await statedSeconds(file);
  if (stated > mostSeconds && ((await estimatedSeconds(file)) || stated) > mostSeconds) {
    throw tooLong;
  }
  if (file.size > MOST_MEGABYTES * 1e6) throw refusal(`${MOST_MEGABYTES} MB`);
  const sound = await decode(file).catch(() => {
    throw new Error(
      stated > 0
        ? `${name} has no sound, is damaged, or does not fit in memory. Try the tdc-live program.`
        : `${name} could not be read as sound. Try a WAV, MP3 or FLAC file.`,
    );
  });
  if (sound.duration > mostSeconds) throw tooLong;
  return sound;
}
