"""How far cleaned sound is from the voice."""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from ear import UNIT, Ear
from fine_features import power
from hearing import RATE, centres, spread
from mixtures import Scene
from tables import Tables, table

# The errors of the compressed spectrum, the waveform, the bands' envelopes, and the loudness.
SENSES = ("spectrum", "waveform", "envelope", "loudness")
EAR_HZ = centres(48, 700)


class Target(NamedTuple):
    """The voice at unit volume, and its volume in the scene, as blocks by samples."""

    clean: Tensor
    volume: Tensor

    @classmethod
    def of(cls, scene: Scene, hop: int) -> Self:
        return cls(*(table(v).view(-1, hop) for v in (scene.clean / scene.volume, scene.volume)))


class Listener(Tables):
    def __init__(self) -> None:
        super().__init__()
        self.to_ear = table(spread(EAR_HZ, np.linspace(0, RATE / 2, 257)))
        self.ear = Ear(EAR_HZ, self.to_ear.sum(0).numpy())
        self.window = torch.hann_window(512) * (UNIT / (257 * 192)) ** 0.5

    def forward(self, sound: Tensor, target: Target) -> Tensor:
        """The errors of SENSES, for sound as batch by samples."""
        clean, volume = (v.transpose(0, 1).flatten(1)[:, : sound.shape[1]] for v in target)
        y, ear = sound / volume, self.ear
        a, b = (torch.fft.rfft(v.unfold(-1, 512, 256) * self.window) for v in (y, clean))
        aa, bb = power(a) + 1e-11, power(b) + 1e-11
        ca, cb = (0.15 * aa.log()).exp(), (0.15 * bb.log()).exp()
        alike = (a.real * b.real + a.imag * b.imag) * (aa * bb).rsqrt()
        spectrum = ca * ca + cb * cb - 2 * ca * cb * (0.7 + 0.3 * alike)
        waveform = (((y - clean) ** 2).mean(-1) + 1e-3).log10().mean()
        heard, meant = ((p @ self.to_ear).transpose(0, 1) + ear.hush for p in (aa, bb))
        # The logarithm makes a tenth less annoyance worth as much in a quiet room as in a loud one.
        loudness = (ear.annoyance(heard, meant) + 0.5).log().mean()
        envelope = 1 - ear.envelope_likeness(heard, meant)
        return torch.stack([spectrum.sum(-1).mean(), waveform, envelope, loudness])


def high_band_loss(gains: Tensor, powers: Tensor) -> Tensor:
    """The error of compressed magnitudes, and that of the waveform, in proportion to its size."""
    voice, noise = powers.unbind(2)
    compressed = (gains.sqrt() * (voice + noise) ** 0.25 - voice**0.25).square().mean()
    error = (2 * (1 - gains) ** 2 * voice + gains**2 * noise).mean(0)
    return compressed + 0.1 * (error + 1e-4).log10().mean()


def cross_entropy(logits: Tensor, labels: Tensor, weights: Tensor | None = None) -> Tensor:
    return torch.nn.functional.binary_cross_entropy_with_logits(logits, labels, weights)
