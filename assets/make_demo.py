"""Make demo.wav: a synthetic voice in a synthetic room, with typing.

pip install piper-tts huggingface_hub scipy
python assets/make_demo.py
"""

import wave
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from piper import PiperVoice, SynthesisConfig
from scipy.signal import lfilter, resample_poly

SENTENCES = (
    "The fan is running, and somebody has started typing. "
    "With a little luck, all you will hear is my voice."
)
VOICE = "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx"
RATE = 48_000
LEAD_SECONDS = 1.0
PAUSE_SECONDS = 0.8
SNR_DB = 12.0
TYPING_SECONDS = ((0.5, 1.4), (3.2, 6.0), (7.6, 10.0))
PEAK = 0.6

Samples = NDArray[np.float64]


def speech() -> tuple[Samples, int]:
    hf_hub_download("rhasspy/piper-voices", f"{VOICE}.json")
    voice = PiperVoice.load(hf_hub_download("rhasspy/piper-voices", VOICE))
    rate = voice.config.sample_rate
    parts = [np.zeros(int(LEAD_SECONDS * rate))]
    for sentence in voice.synthesize(SENTENCES, SynthesisConfig(length_scale=1.1)):
        parts += [sentence.audio_float_array, np.zeros(int(PAUSE_SECONDS * rate))]
    return resample_poly(np.concatenate(parts), RATE, rate), RATE


def room(length: int) -> Samples:
    """A fan's low roar under a preamplifier's hiss, with unit power."""
    fan, hiss = np.random.default_rng(1).standard_normal((2, length))
    fan = lfilter([1.0], [1.0, -0.967], fan)
    noise: Samples = fan / fan.std() + 0.5 * hiss
    return noise / noise.std()


def typing(length: int, rate: int) -> Samples:
    """Bursts of keys, each a click and a short ring as it goes down, and a fainter one as it rises."""
    random, keys = np.random.default_rng(2), np.zeros(length + rate)
    time = np.arange(rate // 20) / rate
    for start, end in TYPING_SECONDS:
        at = start
        while at < min(end, length / rate):
            for delay, level in ((0.0, 1.0), (random.uniform(0.05, 0.09), 0.4)):
                click = random.standard_normal(len(time)) * np.exp(-time / 0.003)
                ring = np.sin(2 * np.pi * random.uniform(1200, 3200) * time) * np.exp(-time / 0.006)
                first = int((at + delay) * rate)
                keys[first : first + len(time)] += level * random.uniform(0.6, 1) * (click + ring)
            at += random.uniform(0.11, 0.24)
    return keys[:length] / np.abs(keys).max()


def main() -> None:
    clean, rate = speech()
    noisy = clean + room(len(clean)) * clean.std() * 10 ** (-SNR_DB / 20)
    noisy += 0.6 * np.abs(clean).max() * typing(len(clean), rate)
    samples = np.round(noisy / np.abs(noisy).max() * PEAK * 32767).astype("<i2")
    with wave.open(str(Path(__file__).with_name("demo.wav")), "wb") as file:
        file.setparams((1, 2, rate, len(samples), "NONE", ""))
        file.writeframes(samples.tobytes())


if __name__ == "__main__":
    main()
