"""The product's filter as a linear stand-in that gradients pass through."""

from functools import cache

import numpy as np
import torch
from torch import Tensor, nn

from fine_features import FINE_HZ, HOP, table
from hearing import RATE, spread

# For each head: the taps on either side of the filter's centre, and the projector's window.
REACH, WINDOWS = (HOP, 2 * HOP), (128, 160)
FADE = 1 - (torch.arange(2 * HOP) + 0.5 - HOP).abs() / HOP
# The Bark warp at 48 kHz, where the window's dimensions are spread the thinnest.
WARP = 0.766


@cache
def responses(head: int) -> Tensor:
    """What each band's mask adds to each bin: blurred by diagonal averaging, and cut to the reach."""
    reach, window, hz = REACH[head], WINDOWS[head], np.linspace(0, RATE / 2, 2049)

    def warped(omega: np.ndarray, warp: float) -> np.ndarray:
        return omega + 2 * np.arctan(warp * np.sin(omega) / (1 - warp * np.cos(omega)))

    nu, lags = (np.arange(4096) + 0.5) * np.pi / 4096, np.arange(window)
    masks = spread(FINE_HZ, warped(nu, -WARP) * 24000 / np.pi).T
    taps = masks @ np.cos(nu[:, None] * lags) / len(nu) * (1 - lags / window) * np.where(lags, 2, 1)
    ringing = np.fft.irfft(taps @ np.cos(lags[:, None] * warped(hz * np.pi / 24000, WARP)))
    along = (np.arange(reach + 1) - reach // 2).clip(0) / (reach + 1 - reach // 2)
    half = ringing[:, : reach + 1] * np.cos(np.pi / 2 * along) ** 0.5
    return table(np.fft.rfft(np.c_[half, np.zeros((len(half), 2 * HOP - 1)), half[:, :0:-1]]).real)


def spectra(noisy: Tensor, head: int) -> Tensor:
    """Batch by frames by bins, of all that each frame's filter reaches."""
    padded = nn.functional.pad(noisy, (HOP + REACH[head], REACH[head]))
    return torch.fft.rfft(padded.unfold(-1, 2 * HOP + 2 * REACH[head], HOP))


def filtered(bins: Tensor, gains: Tensor, head: int) -> Tensor:
    """Overlap-add. The result is one HOP shorter than the frames' span."""
    y = torch.fft.irfft(bins * (gains @ responses(head)))[..., REACH[head] : -REACH[head]] * FADE
    return (y[:, :-1, HOP:] + y[:, 1:, :HOP]).flatten(1)
