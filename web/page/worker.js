// Cleans one recording, away from the page's thread.

import { denoise } from "./tdc-live/index.js";

onmessage = async ({ data: { channels, rate, settings } }) => {
  try {
    let told;
    const onProgress = (share) => {
      const percent = Math.floor(100 * share);
      if (percent !== told) postMessage({ share });
      told = percent;
    };
    const cleaned = await denoise(channels, rate, { ...settings, onProgress });
    postMessage(
      { cleaned },
      cleaned.samples.map((it) => it.buffer),
    );
  } catch (error) {
    postMessage({ error: error.message });
  }
};
