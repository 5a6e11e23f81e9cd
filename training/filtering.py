"""The product's filter at each quality: from a mask, through the projector, to sound."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

import fine_features
import hearing
from fine_features import FINE_HZ
from hearing import BLOCKS_PER_SECOND, RATE, SHARE_HZ, Floats
from projector import Projector, warped
from tables import Tables, table

HOP, BLOCK = RATE // BLOCKS_PER_SECOND, fine_features.HOP


class Floor(NamedTuple):
    """The defaults of src/denoiser/filter/floor.rs. The bed fills holes that steady noise leaves."""

    lowest_db: float
    bed_db: float
    # The bed is full where the power is at most this many times the steady noise's.
    steady_peak: float

    def gains(self, power: Tensor, hop: int) -> Tensor:
        """From blocks by bands. The tracker takes a frame for each hop of 5 ms."""
        heard = power.repeat_interleave(hop // HOP, 0).numpy() + np.float32(hearing.LEAST_POWER)
        share = torch.from_numpy(hearing.track(heard) / heard)[hop // HOP - 1 :: hop // HOP]
        bed = 10 ** (self.bed_db / 20) * (self.steady_peak * share).clamp(max=1)
        return bed.clamp(min=10 ** (self.lowest_db / 20))


class Input(NamedTuple):
    """What the filter needs of the noisy sound. Blocks come first in each."""

    # The spectrum of all that a block's filter reaches.
    bins: Tensor
    # The least gain at each node.
    floor: Tensor
    weights: Tensor
    column: Tensor


class Filter(Tables):
    def __init__(
        self, mask_hz: Floats, frame: Floats, window: int, hop: int, reach: int, floor: Floor
    ) -> None:
        """`frame` is the analysis window. `reach` counts the taps on either side of the centre."""
        super().__init__()
        self.frame, self.hop, self.reach, self.floor = frame, hop, reach, floor
        self.projector = Projector(mask_hz, len(frame) // 2 + 1, window)
        self.fade = 1 - (torch.arange(2 * hop) + 0.5 - hop).abs() / hop
        # The floor is applied at two nodes for each tap. A warped tap is then cut to the reach.
        lags, nodes = np.arange(window)[:, None], (np.arange(2 * window) + 0.5) * np.pi / 2 / window
        sides, waves = np.where(lags, 2, 1), np.cos(lags * nodes)
        ringing = np.fft.irfft(sides * np.cos(lags * warped(np.linspace(0, RATE / 2, 2049))))
        flat = window // 3 if window <= 3 * reach else reach // 2
        along = (np.arange(reach + 1) - flat).clip(0) / (reach + 1 - flat)
        half = ringing[:, : reach + 1] * np.cos(np.pi / 2 * along) ** 0.5
        responses = np.fft.rfft(np.c_[half, np.zeros((window, 2 * hop - 1)), half[:, :0:-1]]).real
        self.to_nodes, self.to_bins = table(sides * waves), table(waves.T @ responses / len(nodes))
        self.band_of_node = np.searchsorted(self.projector.ends[:-1], nodes)

    def input(self, noisy: Floats) -> Input:
        hop, reach = self.hop, self.reach
        padded = nn.functional.pad(torch.from_numpy(noisy.astype("f4")), (hop + reach, reach))
        bins = torch.fft.rfft(padded.unfold(-1, 2 * hop + 2 * reach, hop))
        power = fine_features.power(hearing.spectra(noisy, hop, self.frame, hop))
        floor = self.floor.gains(power @ self.projector.pool, hop)[:, self.band_of_node]
        return Input(bins, floor, *self.projector.solve(power))

    def forward(self, mask: Tensor, noisy: Input, most: Tensor | None = None) -> Tensor:
        """From blocks by batch by bands, to batch by samples. The last block is not finished."""
        bins, floor, weights, column = (v[: len(mask)] for v in noisy)
        gains = (self.projector.taps(mask, weights, column, most) @ self.to_nodes).clamp(0, 1)
        y = torch.fft.irfft(bins * ((floor + (1 - floor) * gains) @ self.to_bins))
        y = y[..., self.reach : -self.reach] * self.fade
        return (y[:-1, :, self.hop :] + y[1:, :, : self.hop]).transpose(0, 1).flatten(1)


LONG = fine_features.LONG.numpy()
FAST = Filter(SHARE_HZ, hearing.analysis(RATE, False)[0], 30, HOP, HOP, Floor(-30, -26, 4))
HIGH = Filter(FINE_HZ, LONG, 128, BLOCK, BLOCK, Floor(-50, -25, 2))
BEST = Filter(FINE_HZ, LONG, 160, BLOCK, 2 * BLOCK, Floor(-50, -30, 2))
FILTERS = {"fast": FAST, "high": HIGH, "best": BEST}
