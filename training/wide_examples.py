"""Mixtures with sound above 8 kHz, for the wideband stage.

Up there only band powers matter. Some mixtures are made at 48 kHz from full-band recordings. Most
voices in the corpus end at 8 kHz, so the others have the top of their spectrum carried on upward.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import torch
from scipy.signal import lfilter, resample_poly
from torch import Tensor

import sounds
from corpus import FULL_RATE, Corpus, recordings
from examples import example, mask_losses, top_hz
from filtering import HOP
from fine_examples import GROUP, voice_labels
from hearing import (
    BLOCKS_PER_SECOND,
    HIGH_HZ,
    INPUT_HZ,
    LEAST_POWER,
    RATE,
    Floats,
    analysis,
    band_powers,
    features,
    pooled,
    spectra,
)
from losses import voice_loss
from mixtures import Mixtures, Scene
from network import SHARES, Network, State
from sounds import LENGTH, log_uniform, unit
from wide import Wide, corrected, first_stage

FULL_BAND, BAND_LIMITED = 0.25, 0.2
STEP, BLOCKS = FULL_RATE // RATE, LENGTH // HOP
EDGE = INPUT_HZ > 5500
EDGE_BINS, HIGH_BINS = (analysis(FULL_RATE, high)[1].sum(0) / 2 for high in (False, True))

# The band powers above 8 kHz of the voice and of the noise, each as `both_powers` gives them.
Highs = tuple[Floats, Floats]


def both_powers(x: Floats, rate: int = RATE, high: bool = False) -> Floats:
    """Of what the network hears at each block, and of what that block's gain is applied to.

    The second shows a click a block sooner, and for far less long.
    """
    hop, (window, pooling) = rate // BLOCKS_PER_SECOND, analysis(rate, high)
    fade = np.pad(np.hanning(3 * hop), (len(window) - 3 * hop, 0))
    filtered = spectra(x, hop, (fade / np.linalg.norm(fade)).astype("f4"), 3 * hop // 2)
    return np.stack([band_powers(x, rate, high), pooled(filtered, pooling)])


class WideMixtures:
    def __init__(self, folder: Path, mixtures: Mixtures) -> None:
        def full_band(name: str) -> list[Path]:
            return [p for p in recordings(folder / name) if soundfile.info(p).samplerate >= 40000]

        found = [full_band(name) for name in ("speech", "noise")]
        self.corpora = [Corpus(paths, FULL_RATE) for paths in found] if all(found) else []
        self.mixtures, self.rng = mixtures, mixtures.rng

    def recorded(self, corpus: Corpus, slowest: float) -> Floats:
        clip, speed = corpus.draw(self.rng), log_uniform(self.rng, slowest, 1.1)
        starts = (self.rng.integers(len(clip)) + np.arange(STEP) * LENGTH * speed) % len(clip)
        x = np.concatenate([sounds.replay(clip, int(at), speed, len(clip)) for at in starts])
        return unit(lfilter([1, self.rng.uniform(-0.8, 0.3)], [1], x))

    def full_band(self) -> tuple[Scene, Highs]:
        rng, (speech, noises) = self.rng, self.corpora
        clean, noise = self.recorded(speech, 0.7), self.recorded(noises, 0.8)
        clean[: rng.integers(FULL_RATE)] = 0
        if self.mixtures.chance(0.4):
            # Played three times as fast, these are the clicks of keys and mice.
            clicks = unit(np.concatenate([sounds.strikes(rng) for _ in range(STEP)]))
            noise = clicks + noise * np.float32(10 ** rng.uniform(-2, 0))
        noise += rng.standard_normal(len(noise), np.float32) * 10 ** rng.uniform(-3, -0.5)
        noise *= 10 ** (-rng.uniform(0, 30) / 20)
        voice, rest = (resample_poly(x, 1, STEP).astype("f4") for x in (clean, noise))
        high_voice, high_noise = (both_powers(x, FULL_RATE, True) / STEP for x in (clean, noise))
        return Scene(voice, voice + rest, np.ones(LENGTH, "f4")), (high_voice, high_noise)

    def carried_up(self, x: Floats, slope_db: float) -> Floats:
        """`slope_db` is for each kilohertz."""
        edge = both_powers(x)[..., EDGE].sum(-1, keepdims=True) / EDGE_BINS[EDGE].sum()
        db = slope_db * (HIGH_HZ - 7000) / 1000 + self.rng.normal(0, 2, len(HIGH_HZ))
        flutter = lfilter([0.5], [1, -0.5], self.rng.normal(size=(BLOCKS, len(db))), axis=0)
        return edge * HIGH_BINS * 10 ** (db / 10) * np.exp(flutter * 2 / HIGH_BINS**0.5)

    def extended(self) -> tuple[Scene, Highs]:
        rng, scene = self.rng, self.mixtures.scene()
        voice = self.carried_up(scene.clean, rng.uniform(-2.5, 0))
        noise = self.carried_up(scene.noisy - scene.clean, rng.uniform(-2, 0.7))
        if self.mixtures.chance(0.3):
            bright = lfilter([1, -rng.uniform(0, 1)], [1], sounds.strikes(rng))
            clicks = unit(bright) * np.float32(10 ** rng.uniform(-1.9, -0.4))
            scene = scene._replace(noisy=scene.noisy + clicks)
            noise += self.carried_up(clicks, rng.uniform(-1.5, 0.7))
        return scene, (voice, noise)

    def example(self) -> tuple[Tensor, ...]:
        """Features, the powers above 8 kHz, the voice's labels, and what `mask_losses` needs."""
        is_full = self.corpora and self.mixtures.chance(FULL_BAND)
        scene, highs = self.full_band() if is_full else self.extended()
        top = top_hz(self.mixtures)
        heard, low = example(scene, top)
        if top == RATE:
            is_limited = self.mixtures.chance(BAND_LIMITED)
            top = self.rng.choice([8000, 8000, 11000, 12000, 16000]) if is_limited else FULL_RATE
        high, filtered = (np.stack(highs, 2) * (HIGH_HZ < top) + LEAST_POWER).astype("f4")
        x = features(np.concatenate([heard, high.sum(1)], 1))
        labels = voice_labels(torch.from_numpy((scene.clean / scene.volume).astype("f4")), HOP)
        powers = filtered / scene.volume[::HOP, None, None] ** 2
        return torch.from_numpy(x), torch.from_numpy(powers), labels, *low


@torch.no_grad()
def supply(mixtures: WideMixtures, first: Network) -> Iterator[tuple[Tensor, ...]]:
    while True:
        x, *rest = zip(*(mixtures.example() for _ in range(GROUP)))
        yield from zip(*(v.unbind(1) for v in first_stage(torch.stack(x, 1), first)), *rest)


def high_loss(gains: Tensor, powers: Tensor) -> Tensor:
    """The error of compressed magnitudes, and that of the waveform, in proportion to its size."""
    voice, noise = powers.unbind(2)
    compressed = (gains.sqrt() * (voice + noise) ** 0.25 - voice**0.25).square().mean()
    error = (2 * (1 - gains) ** 2 * voice + gains**2 * noise).mean(0)
    return compressed + 0.1 * (error + 1e-4).log10().mean()


def losses(wide: Wide, batch: list[Tensor], state: State) -> tuple[Tensor, State]:
    """Those of `losses.NAMES`, of the voice probability, and of the high bands."""
    x, context, powers, is_voice, *rest = batch
    logits, state = wide(x, context, state)
    low, high = corrected(logits, x, margin=0), logits[..., SHARES:-1].sigmoid()
    own = [voice_loss(logits[..., -1], is_voice), high_loss(0.01 + 0.99 * high, powers)]
    return torch.cat([mask_losses(low, rest), torch.stack(own)]), state
