/** What may change while a stream runs, without a click. */
export interface Settings {
  /** 0 to 100, and 1 by default. Higher removes more noise, and more voice with it. */
  mu?: number;
  /** The most that any frequency is turned down, -100 to 0 dB. `null` is -50, or -30 at "fast". */
  floorDb?: number | null;
  /** The gain in pauses, -100 to 0 dB, where 0 is off. `null` is -46, or off with a floor. */
  gateDb?: number | null;
  /** "learned" keeps only voices. "tracker" removes only steady noise, as for music. */
  estimator?: "auto" | "learned" | "tracker";
  /** "nearest" also removes people further from the microphone. The tracker cannot do that. */
  voices?: "all" | "nearest";
  /** Automatic gain control, which brings speech to -23 dBFS. */
  agc?: boolean;
  /** Passes the input on untouched, at the same latency. */
  bypassed?: boolean;
}

export interface Options extends Settings {
  /** 10, 20 or 60 ms of latency. "auto" is "fast" for a stream, and "best" for `denoise`. */
  quality?: "auto" | "fast" | "high" | "best";
  /** 1 to 64, which share one filter. A mono node mixes a stereo input by the speech in each side. */
  channels?: number;
}

/** Interleaved, or one array for each channel. Full scale is 1. */
export type Samples = Float32Array | Float32Array[];

export interface Stream {
  /** In frames. */
  readonly latency: number;
  /** How likely it is that the last block held a voice, from 0 to 1. */
  readonly voiceProbability: number;
  /** Throws a TypeError or a RangeError, and then changes nothing. */
  set(settings: Settings): void;
}

export interface Denoiser extends Stream {
  readonly sampleRate: number;
  /** How far the echo has lately been turned down. `null` while no echo is found. */
  readonly echoRemovedDb: number | null;
  /**
   * Cleans any number of frames in place. They come out `latency` frames late. `reference` is as
   * many frames of what the loudspeaker played meanwhile, and without it that was silent.
   */
  process(samples: Samples, reference?: Samples): void;
  /** Forgets all sound, to start a new stream. The settings stay. */
  reset(): void;
}

/** Output 0 is the cleaned sound. Output 1 is the voice probability, as a signal. */
export interface DenoiserNode extends AudioWorkletNode, Stream {
  /** Disconnects it, and lets the browser stop running it. */
  close(): void;
}

export interface Cleaned<S extends Samples> {
  /** New arrays, in the layout that came in. */
  samples: S;
  /** One value for each 10 ms. */
  voiceProbability: Float32Array;
  /** No voice was found, so only steady noise was removed. */
  lacksVoice: boolean;
  /** Music that stands alone was left as it is. */
  keptMusic: boolean;
}

/** A node for a Web Audio graph. */
export function createDenoiserNode(
  context: BaseAudioContext,
  options?: Options,
): Promise<DenoiserNode>;

/** A stream that you feed yourself, at 4,000 to 768,000 Hz. With `referenceChannels` it cancels echo. */
export function createDenoiser(
  options: Options & { sampleRate: number; referenceChannels?: number },
): Promise<Denoiser>;

/** Cleans a whole recording as `tdc-live clean` does. It blocks its thread, so in a page use a Worker. */
export function denoise<S extends Samples>(
  samples: S,
  sampleRate: number,
  options?: Omit<Options, "bypassed"> & {
    /** Is told the share that is done, from 0 to 1. */
    onProgress?: (share: number) => void;
  },
): Promise<Cleaned<S>>;
