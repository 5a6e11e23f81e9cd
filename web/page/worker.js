// Cleans one recording, away from the page's thread.

import { denoise } from "./tdc-live/index.js";

onmessage = async ({ data: { channels, rate, settings } }) => {
  try {
    const cleaned = await denoise(channels, rate, settings);
    postMessage(
      { cleaned },
      cleaned.samples.map((it) => it.buffer),
    );
  } catch (error) {
    postMessage({ error: error.message });
  }
};
