"""How far cleaned sound is from the voice, in four senses."""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from ear import UNIT, Ear, constant
from fine_features import power
from hearing import RATE, centres, spread
from mixtures import Scene

NAMES = ("spectrum", "error", "envelope", "ear")
EAR_HZ = centres(48, 700)
TO_EAR = constant(spread(EAR_HZ, np.linspace(0, RATE / 2, 257)))
EAR = Ear(EAR_HZ, TO_EAR.sum(0).numpy())
WINDOW = torch.hann_window(512) * (UNIT / (257 * 192)) ** 0.5


class Target(NamedTuple):
    """The voice at unit volume, and its volume in the scene, as blocks by samples."""

    clean: Tensor
    volume: Tensor

    @classmethod
    def of(cls, scene: Scene, hop: int) -> Self:
        return cls(*(constant(v).view(-1, hop) for v in (scene.clean / scene.volume, scene.volume)))


def sound_losses(sound: Tensor, target: Target) -> Tensor:
    """The losses of NAMES, for sound as batch by samples."""
    clean, volume = (v.transpose(0, 1).flatten(1)[:, : sound.shape[1]] for v in target)
    y = sound / volume
    a, b = (torch.fft.rfft(v.unfold(-1, 512, 256) * WINDOW) for v in (y, clean))
    aa, bb = power(a) + 1e-11, power(b) + 1e-11
    ca, cb = (0.15 * aa.log()).exp(), (0.15 * bb.log()).exp()
    alike = (a.real * b.real + a.imag * b.imag) * (aa * bb).rsqrt()
    spectrum = ca * ca + cb * cb - 2 * ca * cb * (0.7 + 0.3 * alike)
    error = (((y - clean) ** 2).mean(-1) + 1e-3).log10().mean()
    heard, meant = ((p @ TO_EAR).transpose(0, 1) + EAR.hush for p in (aa, bb))
    # The logarithm makes a tenth less annoyance worth as much in a quiet room as in a loud one.
    ear = (EAR.annoyance(heard, meant) + 0.5).log().mean()
    envelope = 1 - EAR.envelope_likeness(heard, meant)
    return torch.stack([spectrum.sum(-1).mean(), error, envelope, ear])


def voice_loss(logits: Tensor, is_voice: Tensor) -> Tensor:
    return torch.nn.functional.binary_cross_entropy_with_logits(logits, is_voice)
