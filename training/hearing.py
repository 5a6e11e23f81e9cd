"""What the network hears: band powers up to 20 kHz, and the noise learned from silence.

This is src/denoiser/model/trunk/features.rs over again. test_recipe.py holds the two together.
"""

from functools import cache
from typing import Any

import numpy as np
import torch
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

RATE = 16000
BLOCKS_PER_SECOND = 200
TOP_HZ = 8000
LEAST_POWER = 1e-20
# A frame is full, and the noise is learned, from this block on.
FIRST_HEARD = 5


def centres(count: int, knee_hz: float) -> Floats:
    return knee_hz * np.expm1(np.linspace(np.log1p(42 / knee_hz), np.log1p(7600 / knee_hz), count))


INPUT_HZ, SHARE_HZ = centres(64, 1100), centres(32, 500)
# Above TOP_HZ, the same bands are heard and masked.
HIGH_HZ, HIGHEST_HZ = np.geomspace(8400, 19000, 11), 20000


def spread(band_hz: Floats, hz: Floats) -> Floats:
    """Triangular weights, bins by bands. Each bin's weights sum to one."""
    place = np.interp(hz, band_hz, np.arange(len(band_hz)))
    return np.maximum(0, 1 - np.abs(place[:, None] - np.arange(len(band_hz)))).astype("f4")


def spectra(x: Floats, hop: int, window: Floats, end: int) -> torch.Tensor:
    """One for each whole block, of the frame that ends `end` samples after the block begins."""
    size = len(window)
    padded = torch.from_numpy(np.pad(x.astype("f4", copy=False), (size - end, size)))
    return torch.fft.rfft(padded.unfold(0, size, hop)[: len(x) // hop] * torch.from_numpy(window))


@cache
def analysis(rate: int, high: bool) -> tuple[Floats, Floats]:
    """The product's window of 24 ms, which leans toward the newest samples, and the bands."""
    size, fall = round(0.024 * rate), rate // BLOCKS_PER_SECOND * 3 // 2
    up, down = (np.sin(np.pi / 2 * (np.arange(n) + 0.5) / n) for n in (size - fall, fall))
    window, hz = np.r_[up, down[::-1]], np.linspace(0, rate / 2, size // 2 + 1)
    inside = (TOP_HZ < hz) & (hz <= HIGHEST_HZ) if high else hz <= TOP_HZ
    pooling = spread(HIGH_HZ if high else INPUT_HZ, hz) * inside[:, None]
    return (window / np.linalg.norm(window)).astype("f4"), np.repeat(pooling, 2, 0)


def band_powers(x: Floats, rate: int = RATE, high: bool = False) -> Floats:
    hop, (window, pooling) = rate // BLOCKS_PER_SECOND, analysis(rate, high)
    return pooled(spectra(x, hop, window, hop), pooling)


def pooled(bins: torch.Tensor, pooling: Floats) -> Floats:
    return torch.view_as_real(bins).square_().flatten(1).numpy() @ pooling + np.float32(LEAST_POWER)


@njit(fastmath=True, cache=True, error_model="numpy")
def track(heard: Floats) -> Floats:
    """The noise in each band, as src/denoiser/analysis/noise.rs learns it when it hears no pitch."""
    bands, f = heard.shape[1], np.float32
    out, spans = heard.copy(), np.zeros((10, bands), f)
    noise, smooth, before = np.zeros(bands, f), np.zeros(bands, f), np.zeros(bands, f)
    now = np.full(bands, 1e30, f)
    for t in range(FIRST_HEARD, len(heard)):
        count = t - FIRST_HEARD + 1
        weight, ceiling = f(max(0.1, 1 / count)), f(3 if count < 200 else 10)
        for b in range(bands):
            smooth[b] += weight * (heard[t, b] - smooth[b])
            now[b] = min(now[b], smooth[b])
        if count <= 16:
            noise += (heard[t] - noise) / f(count)
        else:
            for b in range(bands):
                decay = f(1) - min(f(15.85 / 16.85) * heard[t, b] / noise[b], f(40)) / f(256)
                for _ in range(8):
                    decay *= decay
                odds = f(16.85) * decay
                learned = noise[b] + odds / (f(1) + odds) * (heard[t, b] - noise[b]) / f(30)
                noise[b] = max(min(learned, ceiling * smooth[b]), min(now[b], before[b]))
        out[t] = noise
        if count % 50 == 0:
            spans[count // 50 % 10] = now
            now[:] = 1e30
            for b in range(bands):
                before[b] = spans[:, b].min()
    return out


@njit(fastmath=True, cache=True)
def loudness(power: Floats) -> Floats:
    """The mean power of about 1.5 s, but never over the peak of the last second or two."""
    out, level, peak, last_peak = np.empty((len(power), 1), np.float32), 0.0, 0.0, 0.0
    for t in range(len(power)):
        if t % BLOCKS_PER_SECOND == 0:
            peak, last_peak = 0.0, peak
        peak = max(peak, power[t])
        level = min(level + max(1 / 300, 1 / (t + 1)) * (power[t] - level), max(peak, last_peak))
        out[t] = level
    return out


def features(heard: Floats) -> Floats:
    """Hops by (level, SNR, rise) by bands. All are relative, so the volume does not matter."""
    level = loudness(heard[:, : len(INPUT_HZ)].mean(1))
    now, noise = (np.log(p / level + np.float32(1e-6)) for p in (heard, track(heard)))
    rise = np.diff(now, axis=0, prepend=now[:1]) * 0.75
    return np.stack([now / 4 + 0.75, (now - noise) / 2.5, rise], 1)
