"""From scenes to the first stage's examples, and from those to its losses."""

from collections.abc import Iterator

import torch
from scipy.fft import irfft, rfft
from torch import Tensor

from filtering import FAST, HOP, Input
from hearing import INPUT_HZ, LEAST_POWER, RATE, Floats, band_powers, features
from losses import Target, sound_losses
from mixtures import Mixtures, Scene
from network import Network, State
from optimiser import HAS_BFLOAT16
from sounds import LENGTH

# The share of scenes that are heard as at a sample rate of 8 to 12 kHz.
NARROW = 0.04


def example(scene: Scene, top_hz: float) -> tuple[Floats, tuple[Tensor, ...]]:
    """The band powers that are heard, and what `mask_losses` needs."""
    if top_hz < RATE:
        clean, noisy = (irfft(rfft(x)[: int(top_hz * LENGTH / RATE)], LENGTH) for x in scene[:2])
        scene = Scene(clean, noisy, scene.volume)
    heard = band_powers(scene.noisy)
    heard[:, INPUT_HZ > top_hz] = LEAST_POWER
    return heard, (*Target.of(scene, HOP), *FAST.input(scene.noisy))


def top_hz(mixtures: Mixtures) -> float:
    return mixtures.rng.choice([4050, 4050, 5550, 6050]) if mixtures.chance(NARROW) else RATE


def supply(mixtures: Mixtures) -> Iterator[tuple[Tensor, ...]]:
    """Blocks come first in each tensor."""
    while True:
        heard, rest = example(mixtures.scene(), top_hz(mixtures))
        yield torch.from_numpy(features(heard)), *rest


def mask_losses(logits: Tensor, batch: list[Tensor]) -> Tensor:
    return sound_losses(FAST.cleaned(logits.sigmoid(), Input(*batch[2:])), Target(*batch[:2]))


def losses(first: Network, batch: list[Tensor], state: State) -> tuple[Tensor, State]:
    with torch.autocast("cpu", enabled=HAS_BFLOAT16):
        logits, state = first(batch[0], state)
    return mask_losses(logits, batch[1:]), state
