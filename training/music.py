"""The head that tells music from talk and noise, as in src/denoiser/model/music.rs.

It runs through a whole file before the trunk does, so it has a cheap view of its own: the sound
under 4 kHz, every 32 ms, in frames long enough to resolve notes.
"""

import numpy as np
import torch
from torch import Tensor, nn

from fine_features import power
from hearing import Floats, spread
from recurrent import Recurrent, State
from tables import table

SIZE, HOP, BINS = 512, 256, 256
BAND_HZ = 500 * np.expm1(np.linspace(np.log1p(40 / 500), np.log1p(3800 / 500), 64))
POOL = table(spread(BAND_HZ, np.arange(BINS) * 8000 / SIZE))
WINDOW = torch.hann_window(SIZE)
# The ripple of the spectrum is compared, in each quarter, with that of so many frames before.
LAGS, QUARTERS, NEAR = (0, 1, 3, 8), 4, 4
# The loudness is a mean over this many frames.
LOUDNESS_FRAMES = 48


def bin_powers(x: Floats) -> Tensor:
    """Of sound at 16 kHz, which is thinned as the program thins it."""
    thinned = nn.functional.pad(table(x).view(-1, 2).mean(1), (SIZE - HOP, 0))
    return power(torch.fft.rfft(thinned.unfold(0, SIZE, HOP) * WINDOW))[:, :BINS]


def before(x: Tensor, frames: int) -> Tensor:
    return torch.cat([torch.zeros_like(x[:frames]), x[: len(x) - frames]])


def features(bins: Tensor) -> tuple[Tensor, Tensor]:
    """From frames by lanes by bins: each band's level and rise, and how well harmonics stay put."""
    loudness, means = torch.zeros_like(bins[0, :, :1]), []
    for index, frame in enumerate(bins.mean(-1, keepdim=True)):
        loudness = loudness.lerp(frame, 1 / min(index + 1, LOUDNESS_FRAMES))
        means.append(loudness)
    bins = bins / (torch.stack(means) + 1e-20)
    level = (bins @ POOL + 1e-4).log() / 4
    logs = (bins + 1e-3).log()
    ripple = logs - nn.functional.avg_pool1d(logs, 2 * NEAR + 1, 1, NEAR, count_include_pad=False)
    ripple = ripple.unflatten(-1, (QUARTERS, -1))
    likeness = [(ripple * before(ripple, lag)).mean(-1).div(2).tanh() * 3 for lag in LAGS]
    return torch.cat([level, 2 * (level - before(level, 1))], -1), torch.cat(likeness, -1)


class Music(Recurrent):
    def __init__(self, width: int, depth: int) -> None:
        super().__init__((2 * len(BAND_HZ), len(LAGS) * QUARTERS), width, depth, 2)

    def forward(self, bands: Tensor, likeness: Tensor, state: State) -> tuple[Tensor, State]:
        """The logits of music and of a voice."""
        outputs, _, state = self.run(bands, likeness, state)
        return 2 * outputs, state
