// The microphone through the denoiser's node, recorded as it goes.

import { FRAME } from "./plots.js";
import { createDenoiserNode } from "./tdc-live/index.js";

const WAYS_OUT = {
  NotAllowedError:
    "The microphone was refused. Allow it from the icon in the address bar, and in your system's privacy settings, and try again.",
  NotFoundError: "No microphone was found. Plug one in and try again, or open a file.",
  NotReadableError:
    "The microphone could not be opened. Close other programs that use it, and try again.",
};

export class Microphone {
  #context;
  #stream;
  #source;
  #node;
  #analysers;
  #monitors;
  #recording;
  #recorder;
  #turn = 0;
  /** Whether the denoiser did not load. The recording goes on without it. */
  hasFailed = false;
  isLoading = false;

  /** `onLost` is called if the device goes away. */
  static async open(context, onLost) {
    if (!navigator.mediaDevices) {
      throw new Error(
        "Browsers offer the microphone only over HTTPS or from localhost. Open this page that way.",
      );
    }
    const audio = {
      channelCount: 1,
      noiseSuppression: false,
      echoCancellation: false,
      autoGainControl: false,
    };
    const stream = await navigator.mediaDevices.getUserMedia({ audio }).catch((error) => {
      throw new Error(
        WAYS_OUT[error.name] ??
          `The microphone failed: ${error.message}. Try another, or open a file.`,
      );
    });
    stream.getTracks()[0].onended = onLost;
    return new Microphone(context, stream);
  }

  constructor(context, stream) {
    [this.#context, this.#stream] = [context, stream];
    this.#source = context.createMediaStreamSource(stream);
    this.#analysers = [0, 1].map(() => new AnalyserNode(context, { fftSize: FRAME }));
    this.#source.connect(this.#analysers[0]);
    this.#monitors = [0, 1].map(() => new GainNode(context, { gain: 0 }));
    this.#monitors.forEach((gain) => gain.connect(context.destination));
    this.#source.connect(this.#monitors[0]);

    const lossless = "audio/webm;codecs=pcm";
    const format = MediaRecorder.isTypeSupported(lossless)
      ? { mimeType: lossless }
      : { audioBitsPerSecond: 256000 };
    this.#recorder = new MediaRecorder(stream, format);
    this.#recording = new Promise(
      (resolve) => (this.#recorder.ondataavailable = ({ data }) => resolve(data)),
    );
    this.#recorder.start();
    this.startTime = context.currentTime;
  }

  /** A node keeps its quality, so another takes a new node. */
  async start(options) {
    const turn = ++this.#turn;
    [this.hasFailed, this.isLoading] = [false, true];
    const node = await createDenoiserNode(this.#context, options).catch((error) => {
      if (turn !== this.#turn) return;
      [this.hasFailed, this.isLoading] = [true, false];
      throw new Error(`The denoiser did not start: ${error.message}. The recording goes on.`);
    });
    if (turn !== this.#turn) return node?.close();
    this.isLoading = false;
    this.#dropNode();
    this.#node = this.#source.connect(node);
    node.connect(this.#analysers[1]);
    node.connect(this.#monitors[1]);
  }

  #dropNode() {
    if (this.#node) this.#source.disconnect(this.#node);
    this.#node?.close();
    this.#node = undefined;
  }

  set({ mu, voices }, isAfter, isHeard) {
    this.#node?.set({ mu, voices });
    this.#monitors.forEach(
      ({ gain }, at) => (gain.value = Number(isHeard && at === Number(isAfter))),
    );
  }

  /** The newest frames before and after, each as one channel, and the voice probability. */
  read() {
    const frames = this.#analysers.map((analyser) => {
      const frame = new Float32Array(FRAME);
      analyser.getFloatTimeDomainData(frame);
      return [frame];
    });
    return [...frames, this.#node?.voiceProbability ?? 0];
  }

  /** Gives the recording, as the microphone had it. */
  close() {
    this.#turn++;
    this.#recorder.stop();
    this.#stream.getTracks().forEach((track) => track.stop());
    this.#dropNode();
    this.#monitors.forEach((gain) => gain.disconnect());
    return this.#recording;
  }
}
