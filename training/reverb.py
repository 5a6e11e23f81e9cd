"""Impulse responses of rooms, recorded and simulated."""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft
from scipy.signal import lfilter

from corpus import Clips
from hearing import RATE, Floats
from sounds import LENGTH, log_uniform

SIZE = 12800
SECONDS = np.arange(SIZE, dtype="f4") / RATE
# Reflections within 50 ms help a listener, so the target keeps them.
EARLY = np.clip((0.055 - SECONDS) / 0.01, 0, 1)
DIRECT = RATE // 500
FFT_SIZE = LENGTH + SIZE


def decay(rt60: float) -> Floats:
    return np.exp(SECONDS * np.float32(-6.9 / rt60))


def recorded(x: Floats) -> Floats:
    """From the direct sound on."""
    start = max(0, int(np.argmax(np.abs(x) > 0.4 * np.abs(x).max())) - 4)
    return np.pad(x[start:], (0, SIZE))[:SIZE]


def simulated(rng: Generator) -> Floats:
    """Reflections that grow denser, and whose highs die sooner."""
    rt60, dense_from = log_uniform(rng, 0.15, 0.9), rng.uniform(0.01, 0.06)
    density = np.minimum(1, 0.01 + (SECONDS / dense_from) ** 2)
    echoes = rng.standard_normal(SIZE) * (rng.random(SIZE) < density) / density**0.5
    pole = rng.uniform(0.3, 0.9)
    lows = lfilter([1 - pole], [1, -pole], echoes)
    tail = lows * decay(rt60) + (echoes - lows) * decay(rt60 * rng.uniform(0.5, 1))
    tail[:DIRECT] = 0
    tail *= 10 ** (rng.uniform(-10, 10) / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return tail.astype("f4")


class Rooms:
    def __init__(self, responses: Clips) -> None:
        self.responses = responses

    def draw(self, rng: Generator) -> Floats:
        if rng.random() < 0.55:
            return simulated(rng)
        # Most were halls, so they are damped to the size of a home.
        x = recorded(self.responses.draw(rng) / np.float32(30000)) * decay(log_uniform(rng, 0.3, 2))
        x[:DIRECT] *= 10 ** (rng.uniform(0, 10) / 20)
        return x


def heard_in(room: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The sound with its early reflections, and the late reverberation."""
    spectrum = rfft(x, FFT_SIZE)
    early, late = (
        irfft(spectrum * rfft(room * part, FFT_SIZE))[:LENGTH] for part in (EARLY, 1 - EARLY)
    )
    scale = x.std() / (early.std() + np.float32(1e-9))
    return early * scale, late * scale
