"""The whole product with its gate off, on sound at 16 kHz: the network, and then the filter."""

import numpy as np
import torch
from torch import Tensor

import fine_features
from filtering import FILTERS, Input
from hearing import RATE, Floats, band_powers, features
from model import Model
from trunk import LOW


def heard(x: Floats, rate: int = RATE) -> Floats:
    return np.concatenate([band_powers(x, rate, high) for high in (False, True)], 1)


@torch.no_grad()
def logits(noisy: Floats, model: Model) -> dict[str, Tensor]:
    """By quality, for a batch of one: the bands, and then the voice."""
    powers = heard(noisy)
    coarse = torch.from_numpy(features(powers))
    fast, context, _ = model.trunk(coarse[:, None], [])
    own, spectrum = fine_features.of_sound(noisy, powers, coarse)
    x = fine_features.Features()(own[:, None], spectrum[:, None], fast)
    entered, y, _ = model.fine(x, context, [])
    heads = (head(x, entered, y) for head in model.fine.heads)
    fine = (torch.cat([mask, voice[..., None]], -1) for mask, voice in heads)
    return dict(zip(FILTERS, (fast, *fine)))


@torch.no_grad()
def cleaned(noisy: Floats, model: Model) -> dict[str, Floats]:
    """By quality. Each lacks the last few blocks."""
    sounds = {}
    for quality, own in logits(noisy, model).items():
        batch = Input(*(v[:, None] for v in FILTERS[quality].input(noisy)))
        mask = own[..., : LOW if quality == "fast" else -1].sigmoid()
        sounds[quality] = FILTERS[quality](mask, batch)[0].numpy()
    return sounds
