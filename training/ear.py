"""Two models of a listener, which compare band powers: frames by batch by bands."""

import numpy as np
import torch
from torch import Tensor

from tables import Tables, table

# A voice of unit power, in the bands' scale, and the power at which it is listened to: 92 dB SPL.
UNIT, LISTENING = 0.85, 8e8


def bark(hz: np.ndarray) -> np.ndarray:
    """Zwicker and Terhardt, 1980."""
    return 13 * np.arctan(0.00076 * hz) + 3.5 * np.arctan((hz / 7500) ** 2)


def over_time(moments: Tensor) -> Tensor:
    """The worst moments of each syllable count the most."""
    syllables = ((moments.unfold(0, 20, 10) ** 6).mean(-1) + 1e-6) ** (1 / 3)
    return syllables.mean(0).sqrt()


def capped(disturbance: Tensor) -> Tensor:
    """Past 45, a frame is as bad as it can be. The knee is rounded, to leave a gradient."""
    return disturbance * (1 + (disturbance / 45) ** 6) ** (-1 / 6)


class Ear(Tables):
    def __init__(self, hz: np.ndarray, bins_per_band: np.ndarray) -> None:
        super().__init__()
        khz = hz / 1000
        self.width = table(np.gradient(bark(hz)) * 0.95)
        # Terhardt's threshold of hearing, as a power over that at 0 dB SPL, less its steep top.
        self.threshold = table(0.25 + 0.2 * 10 ** (np.minimum(3.64 * khz**-0.85, 80) / 10))
        self.exponent = table(0.23 * np.clip(6 / (bark(hz) + 2), 1, 2) ** 0.15)
        self.headset = table(khz**4 / (khz**4 + 0.1**4))
        self.middle = table((khz > 0.33) & (khz < 3.3))
        # A studio's own hush, 50 dB under the voice, which no listener holds against a recording.
        hush = bins_per_band / (1 + khz)
        self.hush = table(1e-5 * UNIT * hush / hush.sum())
        # STOI counts each third of an octave alike, from 150 Hz to 4 kHz.
        self.spoken_bands = slice(*np.searchsorted(hz, [130, 4400]))
        self.octaves = table(np.gradient(np.log2(hz[self.spoken_bands])))

    def envelope_likeness(self, heard: Tensor, meant: Tensor) -> Tensor:
        """How well each band's envelope follows the voice's over 0.4 s, pauses left out, after STOI."""
        total = meant.sum(-1, keepdim=True)
        spoken = (total > 1e-4 * total.amax(0) + 1e-5).float().unfold(0, 24, 8)
        share = spoken / (spoken.sum(-1, keepdim=True) + 1e-6)
        y, s = (p[..., self.spoken_bands].sqrt().unfold(0, 24, 8) for p in (heard, meant))
        y, s = (v - (v * share).sum(-1, keepdim=True) for v in (y, s))
        spreads = (share * y * y).sum(-1) * (share * s * s).sum(-1)
        correlation = (share * y * s).sum(-1) / (spreads + 1e-14).sqrt()
        weight = spoken.mean(-1) * self.octaves
        return (correlation * weight).mean() / (weight.mean() + 1e-6)

    def loudness(self, density: Tensor) -> Tensor:
        """Zwicker's law, in sone per Bark."""
        over = (0.5 + 0.5 * density / self.threshold).clamp(min=1)
        return (
            0.1866
            * (2 * self.threshold) ** self.exponent
            * ((self.exponent * over.log()).exp() - 1)
        )

    def annoyance(self, heard: Tensor, meant: Tensor) -> Tensor:
        """For each example, the audible difference in loudness, where added sound is worse than lost.

        The stages and constants follow ITU-T P.862's model of hearing (Beerends and others, 2002).
        """
        # Both are brought to one level, or it would pay to turn everything down.
        output, voice = (
            (p * self.middle).sum(-1).mean(0)[:, None] + 0.01 * UNIT for p in (heard, meant)
        )
        scale = LISTENING / voice.clamp(min=0.15 * UNIT) * (self.headset / self.width)
        heard, meant = heard * (scale * voice / output), meant * scale
        total = meant.sum(-1, keepdim=True)
        # A listener gets used to some of a lasting colour, and to a change of level.
        spoken = (total > 1e7).float()
        colour = ((heard * spoken).mean(0) + 1e3) / ((meant * spoken).mean(0) + 1e3)
        meant = meant * colour.clamp(0.25, 4).detach()
        level = (meant.sum(-1, True) + 5e3) / (heard.sum(-1, True) + 5e3)
        heard = heard * level.lerp(torch.cat([level[:1], level[:-1]]), 0.2).clamp(3e-4, 5)
        now, before = self.loudness(heard), self.loudness(meant)
        change = ((now - before).abs() - 0.25 * torch.minimum(now, before)).relu() * self.width
        ratio = (1.2 * ((heard + 50) / (meant + 50)).log()).clamp(max=2.5).exp()
        added = (change * ratio * torch.sigmoid(2 * (ratio - 3))).sum(-1)
        either = (((change**2).sum(-1) + 1e-6) * self.width.sum()).sqrt()
        masking = ((total[..., 0] + 1e5) / 1e7) ** 0.04
        either, added = capped(either / masking), capped(added / masking)
        return 0.1 * over_time(either) + 0.0309 * over_time(added)
