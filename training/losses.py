"""How far a block's gains leave the noisy sound from the voice, in four senses."""

import numpy as np
import torch
from torch import Tensor

from examples import BANDS
from hearing import SHARE_HZ, TOP_HZ, spread

NAMES = ("spectrum", "error", "envelope", "ear")
FLOOR = 10 ** (-40 / 20)


def constant(values: np.ndarray) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


def bark(hz: np.ndarray) -> np.ndarray:
    """Zwicker and Terhardt, 1980."""
    return 13 * np.arctan(0.00076 * hz) + 3.5 * np.arctan((hz / 7500) ** 2)


def blur(window: int = 30, rate: int = 48000, warp: float = 0.766) -> Tensor:
    """From shares to the gains that the projector makes of them, were the spectrum flat.

    Diagonal averaging weights lag k by 1 - k/m, which is Fejér's kernel on the warped axis.
    """
    nu = (np.arange(2000) + 0.5) * np.pi / 2000
    omega = nu - 2 * np.arctan(warp * np.sin(nu) / (1 + warp * np.cos(nu)))
    hz, lags = omega * rate / (2 * np.pi), np.arange(window)
    bands, waves = spread(SHARE_HZ, hz), np.cos(lags[:, None] * nu)
    taps = bands.T @ waves.T / len(nu) * (1 - lags / window) * np.where(lags, 2, 1)
    heard = bands * (hz < TOP_HZ)[:, None]
    return constant(taps @ waves @ (heard / heard.sum(0)))


BLUR = blur()
KHZ = SHARE_HZ / 1000
WIDTH = constant(np.gradient(bark(SHARE_HZ)) * 0.95)
# Terhardt's threshold of hearing, as a power over that at 0 dB SPL, less its steep top.
THRESHOLD = constant(0.25 + 0.2 * 10 ** (np.minimum(3.64 * KHZ**-0.85, 80) / 10))
EXPONENT = constant(0.23 * np.clip(6 / (bark(SHARE_HZ) + 2), 1, 2) ** 0.15)
HEADSET = constant(KHZ**4 / (KHZ**4 + 0.1**4))
MIDDLE = constant((KHZ > 0.33) & (KHZ < 3.3))
# A voice of unit power, in the sums' scale, and the power at which it is listened to: 92 dB SPL.
UNIT, LISTENING = 0.85, 8e8
# A studio's own hush, 50 dB under the voice, which no listener holds against a recording.
HUSH = constant(1e-5 * UNIT * BANDS.sum(0) / (1 + KHZ) / (BANDS.sum(0) / (1 + KHZ)).sum())
# STOI counts each third of an octave alike, from 150 Hz to 4 kHz.
SPOKEN_BANDS = slice(*np.searchsorted(SHARE_HZ, [130, 4400]))
OCTAVES = constant(np.gradient(np.log2(SHARE_HZ[SPOKEN_BANDS])))


def envelope_likeness(heard: Tensor, meant: Tensor) -> Tensor:
    """How well each band's envelope follows the voice's over 0.4 s, pauses left out, after STOI."""
    total = meant.sum(-1, keepdim=True)
    spoken = (total > 1e-4 * total.amax(0) + 1e-5).float().unfold(0, 24, 8)
    share = spoken / (spoken.sum(-1, keepdim=True) + 1e-6)
    y, s = (p[..., SPOKEN_BANDS].sqrt().unfold(0, 24, 8) for p in (heard, meant))
    y, s = (v - (v * share).sum(-1, keepdim=True) for v in (y, s))
    spreads = (share * y * y).sum(-1) * (share * s * s).sum(-1)
    correlation = (share * y * s).sum(-1) / (spreads + 1e-14).sqrt()
    weight = spoken.mean(-1) * OCTAVES
    return (correlation * weight).mean() / (weight.mean() + 1e-6)


def loudness(density: Tensor) -> Tensor:
    """Zwicker's law, in sone per Bark."""
    over = (0.5 + 0.5 * density / THRESHOLD).clamp(min=1)
    return 0.1866 * (2 * THRESHOLD) ** EXPONENT * ((EXPONENT * over.log()).exp() - 1)


def over_time(moments: Tensor) -> Tensor:
    """The worst moments of each syllable count the most."""
    syllables = ((moments.unfold(0, 20, 10) ** 6).mean(-1) + 1e-6) ** (1 / 3)
    return syllables.mean(0).sqrt()


def annoyance(heard: Tensor, meant: Tensor) -> Tensor:
    """For each example, the audible difference in loudness, where added sound is worse than lost.

    The stages and constants follow ITU-T P.862's model of hearing (Beerends and others, 2002).
    """
    # Both are brought to one level, or it would pay to turn everything down.
    output, voice = ((p * MIDDLE).sum(-1).mean(0)[:, None] + 0.01 * UNIT for p in (heard, meant))
    scale = LISTENING / voice.clamp(min=0.15 * UNIT) * (HEADSET / WIDTH)
    heard, meant = heard * (scale * voice / output), meant * scale
    total = meant.sum(-1, keepdim=True)
    # A listener gets used to some of a lasting colour, and to some of a change of level.
    spoken = (total > 1e7).float()
    colour = ((heard * spoken).mean(0) + 1e3) / ((meant * spoken).mean(0) + 1e3)
    meant = meant * colour.clamp(0.25, 4).detach()
    level = ((meant.sum(-1, True) + 5e3) / (heard.sum(-1, True) + 5e3)).log().clamp(-8, 1.6)
    heard = heard * (0.6 * level).exp()
    now, before = loudness(heard), loudness(meant)
    change = ((now - before).abs() - 0.25 * torch.minimum(now, before)).relu() * WIDTH
    ratio = (1.2 * ((heard + 50) / (meant + 50)).log()).clamp(max=2.5).exp()
    added = (change * ratio * torch.sigmoid(2 * (ratio - 3))).sum(-1)
    either = (((change**2).sum(-1) + 1e-6) * WIDTH.sum()).sqrt()
    masking = ((total[..., 0] + 1e5) / 1e7) ** 0.04
    either, added = (60 * torch.tanh(d / masking / 60) for d in (either, added))
    return 0.1 * over_time(either) + 0.0309 * over_time(added)


def losses(shares: Tensor, sums: Tensor) -> Tensor:
    """The losses of NAMES, from blocks by batch by bands of shares and of `examples.products`."""
    xx, xs, ss, xx_compressed, xs_compressed = sums.unbind(2)
    gain, best = FLOOR + (1 - FLOOR) * shares @ BLUR, xs_compressed / xx_compressed
    spectrum = (xx_compressed * (gain.sqrt().sqrt() - best) ** 2).mean()
    out = gain * gain * xx
    error = ((out - 2 * gain * xs + ss).mean((0, 2)).clamp(min=0) + 2e-5).log10().mean()
    # Frames of about 32 ms, every 15.
    heard, meant = ((p[:-4:3] + p[1:-3:3] + p[2:-2:3] + p[3:-1:3]) / 4 + HUSH for p in (out, ss))
    # The logarithm makes a tenth less annoyance worth as much in a quiet room as in a loud one.
    ear = (annoyance(heard, meant) + 0.5).log().mean()
    return torch.stack([spectrum, error, 1 - envelope_likeness(heard, meant), ear])
