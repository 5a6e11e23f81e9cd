// The C interface of the WebAssembly module, as a class. It runs in a page, a worklet or Node.

const QUALITIES = ["auto", "fast", "high", "best"];
const ESTIMATORS = ["auto", "learned", "tracker"];
const VOICES = ["all", "nearest"];
const BAD_ARGUMENT = -1;
const NO_VOICE = 1;
const MUSIC_KEPT = 2;
// The frames that go through the module's memory at a time.
const PIECE = 1024;

function numbered(words, word, name) {
  if (words.includes(word)) return words.indexOf(word);
  throw new RangeError(
    `${name} is ${JSON.stringify(word)}, but must be one of ${words.join(", ")}`,
  );
}

function typed(value, type, name) {
  if (typeof value === type) return value;
  throw new TypeError(`${name} must be a ${type}, not ${value === null ? "null" : typeof value}`);
}

function whole(value, name) {
  if (typed(value, "number", name) >>> 0 === value) return value;
  throw new RangeError(`${name} is ${value}, but must be a whole number from 0 up`);
}

/** To the module, an infinity stands for the default. */
function decibels(value, name) {
  if (value === null) return Infinity;
  if (typed(value, "number", name) === Infinity) throw new RangeError(`${name} must be finite`);
  return value;
}

function framesOf(samples, count, name) {
  const isPlanar = Array.isArray(samples);
  const first = isPlanar ? samples[0] : samples;
  for (let channel = 0; channel < (isPlanar ? count : 1); channel++) {
    if (!((isPlanar ? samples[channel] : samples) instanceof Float32Array)) {
      throw new TypeError(`${name} must be a Float32Array, or an array of ${count} of them`);
    }
    if (isPlanar && (samples.length !== count || samples[channel].length !== first.length)) {
      throw new RangeError(`${name} must be ${count} channels of one length`);
    }
  }
  if (isPlanar || first.length % count === 0) return first.length / (isPlanar ? 1 : count);
  throw new RangeError(`${first.length} samples are not whole frames of ${count} channels`);
}

const SETTERS = {
  mu: (api, at, mu) => api.tdc_live_set_mu(at, typed(mu, "number", "mu")),
  floorDb: (api, at, db) => api.tdc_live_set_floor_db(at, decibels(db, "floorDb")),
  gateDb: (api, at, db) => api.tdc_live_set_gate_db(at, decibels(db, "gateDb")),
  estimator: (api, at, word) =>
    api.tdc_live_set_estimator(at, numbered(ESTIMATORS, word, "estimator")),
  voices: (api, at, word) => api.tdc_live_set_voices(at, numbered(VOICES, word, "voices")),
  agc: (api, at, flag) => api.tdc_live_set_agc(at, typed(flag, "boolean", "agc")),
  bypassed: (api, at, flag) => api.tdc_live_set_bypassed(at, typed(flag, "boolean", "bypassed")),
};

/** Each has an instance of the module to itself, so the garbage collector frees all of it. */
export class Denoiser {
  #api;
  #handle;
  #channels;
  #referenceChannels;
  #piece;
  #referencePiece;
  #downmix;
  #memory;
  #onProgress;
  #settings = {
    mu: 1,
    floorDb: null,
    gateDb: null,
    estimator: "auto",
    voices: "all",
    agc: false,
    bypassed: false,
  };

  constructor(
    module,
    { sampleRate, channels = 1, referenceChannels = 0, quality = "auto", ...settings },
  ) {
    const host = { progress: (share) => this.#onProgress?.(share) };
    this.#api = new WebAssembly.Instance(module, { host }).exports;
    this.#channels = whole(channels, "channels");
    this.#referenceChannels = whole(referenceChannels, "referenceChannels");
    this.sampleRate = whole(sampleRate, "sampleRate");
    this.#handle = this.#api.tdc_live_create_with_reference(
      sampleRate,
      channels,
      numbered(QUALITIES, quality, "quality"),
      referenceChannels,
    );
    if (!this.#handle) this.#check(BAD_ARGUMENT);
    this.latency = this.#api.tdc_live_latency(this.#handle);
    this.#piece = this.#allocate(PIECE * Math.max(channels, 2));
    this.#referencePiece = this.#allocate(PIECE * referenceChannels);
    this.#downmix = this.#api.tdc_live_create_downmix(sampleRate);
    this.set(settings);
  }

  get voiceProbability() {
    return this.#api.tdc_live_voice_probability(this.#handle);
  }

  get echoRemovedDb() {
    if (!this.#referenceChannels) return null;
    const isFound = this.#check(this.#api.tdc_live_echo_found(this.#handle, this.#piece));
    return isFound ? this.#floats()[this.#piece >>> 2] : null;
  }

  set(settings) {
    try {
      this.#apply(settings);
    } catch (error) {
      this.#apply(this.#settings);
      throw error;
    }
    for (const name in this.#settings) {
      if (settings[name] !== undefined) this.#settings[name] = settings[name];
    }
  }

  process(samples, reference) {
    const frames = framesOf(samples, this.#channels, "samples");
    if (reference !== undefined) {
      if (!this.#referenceChannels) throw new RangeError("a reference needs referenceChannels");
      if (framesOf(reference, this.#referenceChannels, "reference") !== frames) {
        throw new RangeError(`reference must have ${frames} frames, as samples has`);
      }
    }
    for (let start = 0; start < frames; start += PIECE) {
      const count = Math.min(PIECE, frames - start);
      this.#copy(samples, this.#channels, start, count, this.#piece, true);
      if (reference) {
        this.#copy(reference, this.#referenceChannels, start, count, this.#referencePiece, true);
      }
      this.#check(
        reference
          ? this.#api.tdc_live_process_with_reference(
              this.#handle,
              this.#piece,
              this.#referencePiece,
              count,
            )
          : this.#api.tdc_live_process(this.#handle, this.#piece, count),
      );
      this.#copy(samples, this.#channels, start, count, this.#piece, false);
    }
  }

  reset() {
    this.#check(this.#api.tdc_live_reset(this.#handle));
  }

  /** For the node: mixes two arrays into one, each weighted by the speech in it. */
  static downmix(denoiser, stereo, mono) {
    for (let start = 0; start < mono.length; start += PIECE) {
      const count = Math.min(PIECE, mono.length - start);
      denoiser.#copy(stereo, 2, start, count, denoiser.#piece, true);
      denoiser.#api.tdc_live_downmix(denoiser.#downmix, denoiser.#piece, count);
      denoiser.#copy(mono, 1, start, count, denoiser.#piece, false);
    }
  }

  /** For `denoise`, which then drops this denoiser, and the buffers with it. */
  static clean(denoiser, input, onProgress) {
    denoiser.#onProgress =
      onProgress === undefined ? undefined : typed(onProgress, "function", "onProgress");
    const channels = denoiser.#channels;
    const frames = framesOf(input, channels, "samples");
    const count = Math.ceil((frames * 100) / denoiser.sampleRate);
    const [sound, voice] = [frames * channels, count].map((it) => denoiser.#allocate(it));
    denoiser.#copy(input, channels, 0, frames, sound, true);
    const found = denoiser.#check(
      denoiser.#api.tdc_live_clean(denoiser.#handle, sound, frames, voice),
    );
    const blank = (it) => new Float32Array(it.length);
    const samples = Array.isArray(input) ? input.map(blank) : blank(input);
    denoiser.#copy(samples, channels, 0, frames, sound, false);
    return {
      samples,
      voiceProbability: denoiser.#floats().slice(voice >>> 2, (voice >>> 2) + count),
      lacksVoice: (found & NO_VOICE) !== 0,
      keptMusic: (found & MUSIC_KEPT) !== 0,
    };
  }

  #apply(settings) {
    // The tracker and the nearest voice rule each other out, so the one that gives way goes first.
    const givesWay = ([, value]) => value !== "tracker" && value !== "nearest";
    const entries = Object.entries(settings).sort((a, b) => givesWay(b) - givesWay(a));
    for (const [name, value] of entries) {
      if (!Object.hasOwn(SETTERS, name)) {
        throw new TypeError(
          `${name} cannot be set; the settings are ${Object.keys(SETTERS).join(", ")}`,
        );
      }
      if (value !== undefined) this.#check(SETTERS[name](this.#api, this.#handle, value));
    }
  }

  /** By plain loops, since a view for each call would be garbage on the audio thread. */
  #copy(samples, count, start, frames, pointer, isInward) {
    const memory = this.#floats();
    const isPlanar = Array.isArray(samples);
    for (let channel = 0; channel < count; channel++) {
      const own = isPlanar ? samples[channel] : samples;
      const step = isPlanar ? 1 : count;
      const end = (pointer >>> 2) + frames * count;
      let at = isPlanar ? start : start * count + channel;
      for (let slot = (pointer >>> 2) + channel; slot < end; slot += count, at += step) {
        if (isInward) memory[slot] = own[at];
        else own[at] = memory[slot];
      }
    }
  }

  /** A view is emptied when the module's memory grows. */
  #floats() {
    if (!this.#memory?.length) this.#memory = new Float32Array(this.#api.memory.buffer);
    return this.#memory;
  }

  #allocate(length) {
    const pointer = length < 2 ** 29 && this.#api.tdc_live_allocate(length);
    if (pointer) return pointer;
    throw new RangeError("the recording does not fit in memory; clean it in parts");
  }

  #check(status) {
    if (status >= 0) return status;
    const bytes = new Uint8Array(this.#api.memory.buffer, this.#api.tdc_live_error() >>> 0);
    // A worklet has no TextDecoder, and the messages are ASCII.
    const message = String.fromCharCode(...bytes.subarray(0, bytes.indexOf(0)));
    throw status === BAD_ARGUMENT ? new RangeError(message) : new Error(message);
  }
}
