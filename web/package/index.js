// The package's entry points. index.d.ts documents them.

import { Denoiser } from "./core.js";

let compiled;
const worklets = new WeakMap();

async function compile() {
  const url = new URL("./tdc_live.wasm", import.meta.url);
  // Not an import, which a bundler would try to resolve for the browser.
  const files = url.protocol === "file:" && globalThis.process?.getBuiltinModule?.("node:fs");
  if (files) return WebAssembly.compile(await files.promises.readFile(url));
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    return await WebAssembly.compile(await response.arrayBuffer());
  } catch (cause) {
    throw new Error(`cannot load ${url} (${cause.message})`, { cause });
  }
}

/** A failure is not kept, so that a later call tries again. */
function load() {
  return (compiled ??= compile().catch((error) => {
    compiled = undefined;
    throw error;
  }));
}

function refuseReference({ referenceChannels }) {
  if (referenceChannels) throw new TypeError("only createDenoiser takes referenceChannels");
}

export async function createDenoiser(options = {}) {
  return new Denoiser(await load(), options);
}

export async function denoise(samples, sampleRate, { onProgress, ...options } = {}) {
  refuseReference(options);
  const channels = options.channels ?? (Array.isArray(samples) ? samples.length : 1);
  const denoiser = await createDenoiser({ ...options, sampleRate, channels });
  return Denoiser.clean(denoiser, samples, onProgress);
}

export async function createDenoiserNode(context, chosen = {}) {
  if (!context?.audioWorklet) {
    throw new TypeError("an AudioContext is needed, on a page served by HTTPS or from localhost");
  }
  refuseReference(chosen);
  const options = { ...chosen, channels: chosen.channels ?? 1, sampleRate: context.sampleRate };
  // A twin on this thread checks each setting, so that a bad one throws at the caller.
  const twin = await createDenoiser(options);
  if (!worklets.has(context)) {
    worklets.set(context, context.audioWorklet.addModule(new URL("./worklet.js", import.meta.url)));
  }
  await worklets.get(context).catch((error) => {
    worklets.delete(context);
    throw error;
  });
  const node = new AudioWorkletNode(context, "tdc-live", {
    // The browser's own mix to mono is a mean, which cancels opposed channels, so stereo is let in.
    channelCount: Math.max(options.channels, 2),
    channelCountMode: options.channels === 1 ? "clamped-max" : "explicit",
    numberOfOutputs: 2,
    outputChannelCount: [options.channels, 1],
    processorOptions: { module: await load(), options },
  });
  const [meter, reading] = [new AnalyserNode(context, { fftSize: 32 }), new Float32Array(32)];
  node.connect(meter, 1);
  return Object.defineProperties(node, {
    latency: { value: twin.latency },
    voiceProbability: {
      get() {
        // Again at each reading, since a plain disconnect() cuts this output too.
        node.connect(meter, 1);
        meter.getFloatTimeDomainData(reading);
        return reading.at(-1);
      },
    },
    set: {
      value(settings) {
        twin.set(settings);
        node.port.postMessage(settings);
      },
    },
    close: {
      value() {
        node.port.postMessage("close");
        node.disconnect();
      },
    },
  });
}
