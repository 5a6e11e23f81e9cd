"""The whole product with its gate off, on sound at 16 kHz: all three stages, and then the filter."""

import numpy as np
import torch

from export import Model
from filtering import BEST, FAST, HIGH, Input
from fine_features import inputs, table
from hearing import Floats, band_powers, features
from wide import corrected, first_stage

FILTERS = {"fast": FAST, "high": HIGH, "best": BEST}


@torch.no_grad()
def cleaned(noisy: Floats, model: Model) -> dict[str, Floats]:
    """By quality. Each lacks the last few blocks."""
    heard = np.concatenate([band_powers(noisy, high=high) for high in (False, True)], 1)
    coarse, context = first_stage(table(features(heard))[:, None], model.first)
    logits = [corrected(model.wide(coarse, context)[0], coarse)]
    (x,), context = inputs(table(noisy[None]), model.first)
    entered, y, _ = model.fine(x[:, None], context)
    logits += [head(x[:, None], entered, y)[0] for head in model.fine.heads]
    sounds = {}
    for own, (quality, its) in zip(logits, FILTERS.items()):
        batch = Input(*(v[:, None] for v in its.input(noisy)))
        sounds[quality] = its.cleaned(own.sigmoid(), batch)[0].numpy()
    return sounds
