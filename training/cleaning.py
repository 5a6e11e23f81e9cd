"""The product on sound at 16 kHz, with its gate off, a fixed floor and no tone canceller."""

import numpy as np
import torch
from torch import Tensor

import fine_features
from filtering import FAST, FILTERS, HOP, Filter, Input
from hearing import LEAST_POWER, RATE, Floats, band_powers, features, spectra
from model import Model
from room import largest_shares, steady_noise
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


def room_limit(noisy: Floats, voice: Tensor, own: Filter) -> Tensor:
    """The largest mask in each bin of each block that has a voice probability."""
    power = fine_features.power(spectra(noisy, HOP, FAST.frame, HOP)) @ FAST.projector.pool
    bands, hops = power.numpy() + np.float32(LEAST_POWER), own.hop // HOP
    # With look-ahead, a block's probability comes so many blocks after it.
    lag = len(bands) // hops - len(voice)
    shares = largest_shares(
        bands, steady_noise(noisy, bands), np.r_[np.zeros(lag, "f4"), voice.numpy()], hops
    )
    bins = np.linspace(0, len(FAST.frame) // 2, len(own.frame) // 2 + 1).round().astype(int)
    return torch.from_numpy(
        shares[: len(voice), FAST.projector.band_of_bin[bins]] + shares[lag:, -1:]
    )


@torch.no_grad()
def cleaned(noisy: Floats, model: Model) -> dict[str, Floats]:
    """By quality. Each lacks the last few blocks."""
    sounds = {}
    for quality, own in logits(noisy, model).items():
        batch = Input(*(v[:, None] for v in FILTERS[quality].input(noisy)))
        mask = own[..., : LOW if quality == "fast" else -1].sigmoid()
        most = room_limit(noisy, own[:, 0, -1].sigmoid(), FILTERS[quality])
        sounds[quality] = FILTERS[quality](mask, batch, most[:, None])[0].numpy()
    return sounds
