"""From scenes to examples: the first stage's inputs, and the sums that the losses need."""

from collections.abc import Iterator

import numpy as np
import torch
from numba import njit

from hearing import (
    BLOCKS_PER_SECOND,
    INPUT_HZ,
    LEAST_POWER,
    RATE,
    SHARE_HZ,
    Floats,
    band_powers,
    features,
    spectra,
    spread,
)
from mixtures import Mixtures, Scene

HOP = RATE // BLOCKS_PER_SECOND
# The losses look through 20 ms, centred where a block's gain is at its fullest.
WINDOW = (np.hanning(4 * HOP + 2)[1:-1] / 150).astype("f4")
BANDS = spread(SHARE_HZ, np.linspace(0, RATE / 2, 2 * HOP + 1))
# The share of scenes that are heard as at a sample rate of 8 to 12 kHz.
NARROW = 0.04


@njit(fastmath=True, cache=True, error_model="numpy")
def products(s: Floats, x: Floats) -> Floats:
    """Per bin: |X|², Re X·S*, |S|², then the first two for spectra compressed to the power 1/4."""
    f = np.float32
    out = np.empty((len(s), 5, s.shape[1] // 2), f)
    for t in range(len(s)):
        xx, xs, ss = out[t, 0], out[t, 1], out[t, 2]
        for k in range(len(xx)):
            a, b, c, d = s[t, 2 * k], s[t, 2 * k + 1], x[t, 2 * k], x[t, 2 * k + 1]
            xx[k], xs[k], ss[k] = c * c + d * d + f(1e-12), a * c + b * d, a * a + b * b + f(1e-12)
        # In a loop of their own, the roots are vectorised.
        own, shared = out[t, 3], out[t, 4]
        for k in range(len(xx)):
            both = np.sqrt(xx[k] * ss[k])
            own[k] = np.sqrt(np.sqrt(xx[k]))
            shared[k] = np.sqrt(np.sqrt(both)) * (f(0.7) + f(0.3) * xs[k] / both)
    return out


def example(scene: Scene, top_hz: float) -> tuple[Floats, Floats]:
    """The band powers that are heard, and the sums."""
    s, x = (
        torch.view_as_real(spectra(v / scene.volume, HOP, WINDOW, 2 * HOP)).flatten(1).numpy()
        for v in (scene.clean, scene.noisy)
    )
    sums = (products(s, x).reshape(-1, len(BANDS)) @ BANDS).reshape(len(s), 5, -1)
    heard = band_powers(scene.noisy)
    heard[:, INPUT_HZ > top_hz] = LEAST_POWER
    sums[:, :, SHARE_HZ > top_hz] = 1e-12
    return heard, sums


def top_hz(mixtures: Mixtures) -> float:
    return mixtures.rng.choice([4050, 4050, 5550, 6050]) if mixtures.chance(NARROW) else RATE


def supply(mixtures: Mixtures) -> Iterator[tuple[torch.Tensor, ...]]:
    """Features and sums, with blocks first."""
    while True:
        heard, sums = example(mixtures.scene(), top_hz(mixtures))
        yield torch.from_numpy(features(heard)), torch.from_numpy(sums)
