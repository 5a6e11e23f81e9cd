// The sound on show: a file, the demo or a recording, and what the denoiser makes of it.

import { decode } from "./decoding.js";
import { wav } from "./wav.js";

export function channelsOf(sound) {
  return Array.from({ length: sound.numberOfChannels }, (_, at) => sound.getChannelData(at));
}

/** What the package's `denoise` gives, with the samples as an AudioBuffer in `sound`. */
async function denoiseInWorker(sound, settings, signal, onProgress) {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  const { samples, ...found } = await new Promise((resolve, reject) => {
    signal.onabort = () => reject(signal.reason);
    worker.onerror = () => reject(new Error("the denoiser did not load"));
    worker.onmessage = ({ data }) => {
      if (data.error) reject(new Error(data.error));
      else if (data.cleaned) resolve(data.cleaned);
      else onProgress(data.share);
    };
    worker.postMessage({ channels: channelsOf(sound), rate: sound.sampleRate, settings });
  }).finally(() => worker.terminate());
  const { numberOfChannels, length, sampleRate } = sound;
  const cleaned = new AudioBuffer({ numberOfChannels, length, sampleRate });
  samples.forEach((channel, at) => cleaned.copyToChannel(channel, at));
  return { sound: cleaned, ...found };
}

export class Clip {
  /** "cleaning", "cleaned", "failed" or "cancelled". */
  state = "cleaning";
  /** The share that is cleaned. It is undefined while the sound and the denoiser load. */
  progress;
  /** The latest result, which stays while other settings are tried. */
  cleaned;
  #cleaning = new AbortController();

  /** It has a decoded `sound`, or else a `recording`, the promise of what the microphone took. */
  constructor({ name, sound, recording }) {
    Object.assign(this, { name, sound, recording, isUnsaved: Boolean(recording) });
  }

  /** Rejects with an AbortError if it is cancelled, or if a later call overtakes it. */
  async clean(settings, onDecoded) {
    this.cancel();
    const { signal } = (this.#cleaning = new AbortController());
    [this.state, this.progress] = ["cleaning", undefined];
    try {
      this.sound ??= await decode(await this.recording);
      signal.throwIfAborted();
      onDecoded();
      const onProgress = (share) => (this.progress = share);
      this.cleaned = await denoiseInWorker(this.sound, settings, signal, onProgress);
      this.state = "cleaned";
    } catch (error) {
      signal.throwIfAborted();
      this.state = "failed";
      const wayOut = this.recording ? "Try again, or download the original." : "Try again.";
      throw new Error(`${this.name} could not be cleaned: ${error.message}. ${wayOut}`);
    }
  }

  cancel() {
    this.#cleaning.abort();
    if (this.state === "cleaning") this.state = "cancelled";
  }

  /** Whether it waits for the denoiser to come. */
  get isLoading() {
    return this.state === "cleaning" && Boolean(this.sound) && this.progress === undefined;
  }

  get description() {
    if (this.state === "cleaning") return `Cleaning ${this.name}…`;
    if (this.state !== "cleaned") return `${this.name} is not cleaned.`;
    const remark = this.cleaned.lacksVoice
      ? " No voice was found, so only steady noise was removed."
      : this.cleaned.keptMusic
        ? " Its music was left as it is."
        : "";
    return `${this.name} is cleaned.${remark}`;
  }

  resultFile() {
    const name = `${this.name.replace(/\.\w+$/, "")}.clean.wav`;
    return new File([wav(channelsOf(this.cleaned.sound))], name, { type: "audio/wav" });
  }

  /** A recording that could not be decoded is given as the browser stored it. */
  async originalFile() {
    const blob = this.sound ? wav(channelsOf(this.sound)) : await this.recording;
    const extension = blob.type.match(/\/(\w+)/)?.[1] ?? "webm";
    return new File([blob], `${this.name}.${extension}`, { type: blob.type });
  }
}
