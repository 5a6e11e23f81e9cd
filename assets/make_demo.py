"""Make demo.wav: a synthetic voice in a synthetic room.

pip install piper-tts huggingface_hub scipy
python assets/make_demo.py
"""

import wave
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from piper import PiperVoice, SynthesisConfig
from scipy.signal import lfilter

SENTENCES = (
    "The fan is running, and the kettle has just come on. "
    "With a little luck, all you will hear is my voice."
)
VOICE = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
LEAD_SECONDS = 1.0
PAUSE_SECONDS = 0.8
SNR_DB = 8.0
PEAK = 0.6

Samples = NDArray[np.float64]


def speech() -> tuple[Samples, int]:
    hf_hub_download("rhasspy/piper-voices", f"{VOICE}.json")
    voice = PiperVoice.load(hf_hub_download("rhasspy/piper-voices", VOICE))
    rate = voice.config.sample_rate
    parts = [np.zeros(int(LEAD_SECONDS * rate))]
    for sentence in voice.synthesize(SENTENCES, SynthesisConfig(length_scale=1.1)):
        parts += [sentence.audio_float_array, np.zeros(int(PAUSE_SECONDS * rate))]
    return np.concatenate(parts), rate


def room(length: int) -> Samples:
    """A fan's low roar under a preamplifier's hiss, with unit power."""
    fan, hiss = np.random.default_rng(1).standard_normal((2, length))
    fan = lfilter([1.0], [1.0, -0.93], fan)
    noise: Samples = fan / fan.std() + 0.5 * hiss
    return noise / noise.std()


def main() -> None:
    clean, rate = speech()
    noisy = clean + room(len(clean)) * clean.std() * 10 ** (-SNR_DB / 20)
    samples = np.round(noisy / np.abs(noisy).max() * PEAK * 32767).astype("<i2")
    with wave.open(str(Path(__file__).with_name("demo.wav")), "wb") as file:
        file.setparams((1, 2, rate, len(samples), "NONE", ""))
        file.writeframes(samples.tobytes())


if __name__ == "__main__":
    main()
