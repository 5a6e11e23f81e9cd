// The audio thread's part. The build joins it to core.js, since bundlers do not follow a worklet's imports.

import { Denoiser } from "./core.js";

class Processor extends AudioWorkletProcessor {
  #denoiser;
  #isOpen = true;

  constructor({ processorOptions: { module, options } }) {
    super();
    this.#denoiser = new Denoiser(module, options);
    this.port.onmessage = ({ data }) => {
      if (data === "close") this.#isOpen = false;
      else this.#denoiser.set(data);
    };
  }

  process(inputs, outputs) {
    const sound = outputs[0];
    for (let channel = 0; channel < sound.length; channel++) {
      // While nothing is connected, the input has no channels.
      if (channel < inputs[0].length) sound[channel].set(inputs[0][channel]);
      else sound[channel].fill(0);
    }
    if (inputs[0].length > sound.length) Denoiser.downmix(this.#denoiser, inputs[0], sound[0]);
    this.#denoiser.process(sound);
    outputs[1][0].fill(this.#denoiser.voiceProbability);
    return this.#isOpen;
  }
}

registerProcessor("tdc-live", Processor);
