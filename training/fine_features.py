"""The inputs of the fine heads: 96 bands every 10 ms, close enough to part harmonics.

This is src/denoiser/model/fine/features.rs over again. test_recipe.py holds the two together.
"""

import numpy as np
import torch
from torch import Tensor, nn

from hearing import INPUT_HZ, RATE, SHARE_HZ, Floats, loudness, spread
from tables import Tables, table

HOP, SIZE = 160, 512
FINE_HZ = np.r_[np.arange(2, 66) * RATE / SIZE, np.geomspace(2080, 7800, 32)]
BANDS, KINDS = len(FINE_HZ), 8
LARGEST_LOGIT = 7


def sine_window(rise: int, fall: int) -> Tensor:
    up, down = (np.sin(np.pi / 2 * (np.arange(n) + 0.5) / n) for n in (rise, fall))
    window = np.r_[np.zeros(SIZE - rise - fall), up, down[::-1]]
    return table(window / np.linalg.norm(window))


TO_BINS = table(spread(FINE_HZ, np.linspace(0, RATE / 2, SIZE // 2 + 1)).T)
POOL = (TO_BINS / TO_BINS.sum(1, keepdim=True)).T.contiguous()
FROM_INPUTS = table(spread(INPUT_HZ, FINE_HZ).T)
# The 20 ms that are filtered, and 32 ms that lean toward the newest samples.
SHORT, LONG = sine_window(HOP, HOP), sine_window(400, 112)
UNTURN = torch.exp(-2j * torch.pi * torch.arange(SIZE // 2 + 1) * HOP / SIZE)


def power(z: Tensor) -> Tensor:
    return torch.addcmul(z.real * z.real, z.imag, z.imag)


def of_sound(noisy: Floats, heard: Floats, coarse: Tensor) -> tuple[Tensor, Tensor]:
    """The features that need no network, and the spectrum. Frame t ends with sample (t + 1) HOP.

    `heard` holds the trunk's band powers, and `coarse` its features.
    """
    loud = torch.from_numpy(loudness(heard[:, : len(INPUT_HZ)].mean(1))[1::2])
    level, snr, _ = coarse[1::2, :, : len(INPUT_HZ)].unbind(1)
    steady = ((level - 0.75) * 4 - snr * 2.5) @ FROM_INPUTS
    frames = nn.functional.pad(table(noisy), (SIZE - HOP, 0)).unfold(-1, SIZE, HOP)
    short, long = (torch.fft.rfft(frames * window) * (2 / loud).sqrt() for window in (SHORT, LONG))
    near, far = ((power(z) @ POOL + 1e-6).log() for z in (short, long))
    # How far each bin's phase moved from that of its own centre frequency.
    turn = long * nn.functional.pad(long, (0, 0, 1, -1)).conj() * UNTURN
    length = power(turn).sqrt() @ POOL + 1e-9
    turns = [part.contiguous() @ POOL / length for part in (turn.real, turn.imag)]
    return torch.stack([far / 4 + 0.75, (near - far) / 1.5, (far - steady) / 2.5, *turns], 1), long


class Features(Tables):
    """Adds what comes of the trunk's mask."""

    def __init__(self) -> None:
        super().__init__()
        near = (torch.arange(BANDS)[:, None] - torch.arange(BANDS)).abs() <= 4
        # Each band less the mean of the nine around it.
        self.ripple = torch.eye(BANDS) - near / near.sum(0)
        self.from_low, self.window = table(spread(SHARE_HZ, FINE_HZ).T), LONG / LONG.mean()
        self.to_bins, self.pool = TO_BINS, POOL

    def forward(self, own: Tensor, spectrum: Tensor, logits: Tensor) -> Tensor:
        low = logits[..., : len(SHARE_HZ)].clamp(-LARGEST_LOGIT, LARGEST_LOGIT) @ self.from_low
        base, later = low[::2], low[1::2]
        # Rectifying the trunk's voice brings back harmonics that noise buried (Plapous, 2006).
        voice = torch.fft.irfft(spectrum * (base.detach().sigmoid() @ self.to_bins)).abs()
        voice -= voice.mean(-1, keepdim=True) * self.window
        comb = (power(torch.fft.rfft(voice)) @ self.pool + 1e-9).log() @ self.ripple
        added = torch.stack([base / 3, (later - base) / 1.5, comb / 1.5], 2)
        return torch.cat([own[:, :, :3], added, own[:, :, 3:]], 2)
