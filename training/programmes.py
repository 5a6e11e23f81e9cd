"""The lesson of music: stretches of music, talk and noise, alone and over each other.

Each sound serves a few programmes, since the powers of bins add.
"""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor

import sounds
from hearing import RATE, Floats
from lesson import Batch, Lesson, quickly
from losses import cross_entropy
from mixtures import Mixtures
from model import Model
from music import bin_powers, features
from reverb import heard_in
from sounds import LENGTH, coloured, echoed, equalised, log_uniform, unit

PIECE_FRAMES, PIECES = 200, 2
SHELF, FIRST_SOUNDS, RENEWAL = 1500, 8, 0.3
# These folders of noise hold notes of instruments too.
MUSICAL = ("drums", "objects")
# Music is not expected to be known before this many frames. Talk is over after so many.
ONSET, PAUSE = 14, 70
SIGNALS = (sounds.ringing, sounds.ringing, sounds.beeps, sounds.hum, sounds.hum, sounds.rumble)
OTHERS = (sounds.strikes, sounds.knocks, sounds.hiss)


def rhythm(mixtures: Mixtures) -> Floats:
    """A bar of a few drums, repeated."""
    rng, kind = mixtures.rng, "strokes/hand" if mixtures.chance(0.7) else "strokes/kit"
    speed, pulse = log_uniform(rng, 0.5, 2), log_uniform(rng, 0.07, 0.3)
    clips = [mixtures.draw(kind) for _ in range(rng.integers(3, 7))]
    strokes = [sounds.replay(clip, 0, speed, 2 * LENGTH)[:RATE] for clip in clips]
    # A hand damps some strokes, and a slap is brighter than a tone.
    lives = [log_uniform(rng, 0.02, 1) for _ in strokes]
    strokes = [it * np.exp(-sounds.TIME[:RATE] / life) for it, life in zip(strokes, lives)]
    strokes = [coloured(rng, it, 0.5) for it in strokes]
    count, out = rng.choice([6, 8, 12, 16]), np.zeros(LENGTH + 2 * RATE, "f4")
    bar = rng.integers(len(strokes), size=count)
    forces = rng.uniform(0.3, 1, count) ** 2 * (rng.random(count) < rng.uniform(0.6, 1))
    for step in range(int(LENGTH / RATE / pulse)):
        at = int(RATE * (step * pulse + rng.uniform(0, 0.012)))
        out[at : at + RATE] += strokes[bar[step % count]] * forces[step % count]
    return out[:LENGTH]


class Shelves:
    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures, self.rng = mixtures, mixtures.rng
        self.makers: list[Callable[[], Floats]] = [self.music, self.voice, self.noise]
        self.shelves = [deque[Tensor](maxlen=SHELF) for _ in self.makers]
        for _ in range(FIRST_SOUNDS):
            self.renew()

    def music(self) -> Floats:
        mixtures, lot = self.mixtures, self.rng.random()
        if lot < 0.33:
            return rhythm(mixtures)
        x = unit(sounds.music(self.rng) if lot < 0.41 else mixtures.recorded("music"))
        return x + unit(rhythm(mixtures)) * self.rng.uniform(0.2, 1) if mixtures.chance(0.1) else x

    def voice(self) -> Floats:
        x = self.mixtures.talker()
        return (
            np.add(*heard_in(self.mixtures.rooms.draw(self.rng), x))
            if self.mixtures.chance(0.3)
            else x
        )

    def noise(self) -> Floats:
        rng, lot = self.rng, self.rng.random()
        if lot < 0.35:
            return (SIGNALS + OTHERS)[rng.integers(len(SIGNALS + OTHERS))](rng)
        if lot < 0.38:
            return self.mixtures.babble()
        clip = self.mixtures.corpus.kinds["noise"].draw(rng, MUSICAL)
        return sounds.replay(clip, rng.integers(len(clip)), log_uniform(rng, 0.7, 1.4), len(clip))

    def renew(self) -> None:
        for shelf, make in zip(self.shelves, self.makers):
            x = unit(make())
            x = echoed(self.rng, x, self.rng.uniform(-15, 0)) if self.mixtures.chance(0.15) else x
            bins = bin_powers(equalised(self.rng, coloured(self.rng, x, 0.25), 8))
            shelf.append(bins / (bins.sum(1).mean() + 1e-12))

    def drawn(self, kind: int, db: float) -> Tensor:
        shelf = self.shelves[kind]
        bins = shelf[self.rng.integers(len(shelf))].roll(int(self.rng.integers(PIECE_FRAMES)), 0)
        return bins.repeat(PIECES, 1) * 10 ** (db / 10)

    def spans(self, share: float) -> Tensor:
        """Frames that are on: none, all, or those before or after some time."""
        frames, lot = torch.arange(PIECES * PIECE_FRAMES), self.rng.random()
        after = frames >= self.rng.integers(40, len(frames) - 40)
        return (frames >= 0 if lot < 0.4 else after ^ (lot < 0.7)) & self.mixtures.chance(share)

    def programme(self) -> tuple[Tensor, Tensor, Tensor]:
        """The bins' powers, the labels of music and of a voice, and how much each label counts."""
        rng, chance = self.rng, self.mixtures.chance
        if chance(RENEWAL):
            self.renew()
        has_music, has_voice = self.spans(0.5), self.spans(0.6)
        if chance(0.5):
            has_voice &= ~has_music
        # Under talk, music is a background. A voice no louder than the music is part of it.
        is_background = bool((has_music & has_voice).any()) and chance(0.6)
        music_db = rng.uniform(-25, -7) if is_background else rng.uniform(-8, 8)
        if not is_background and (has_music & has_voice).any():
            music_db = rng.uniform(0, 10)
        noise_db = rng.uniform(-50, -10) + music_db if has_music.any() else rng.uniform(-40, 12)
        voice = self.drawn(1, 0) * has_voice[:, None]
        noise = self.drawn(2, noise_db) + self.drawn(2, noise_db - rng.uniform(0, 40))
        bins = self.drawn(0, music_db) * has_music[:, None] + voice + noise
        is_voice = voice.sum(1) > 0.01 + 0.05 * 10 ** (noise_db / 10)
        is_music = has_music & ~(lately(has_voice, PAUSE) & is_background)
        has_changed = torch.diff(is_music, prepend=torch.tensor([False]))
        weights = torch.where(lately(has_changed, ONSET), 0.1, 1.0)
        labels = torch.stack([is_music, is_voice], 1).float()
        return bins, labels, torch.stack([weights, torch.ones_like(weights)], 1)


def lately(marks: Tensor, frames: int) -> Tensor:
    total = marks.cumsum(0)
    return total - torch.nn.functional.pad(total, (frames, -frames)) > 0


class Programmes(Lesson):
    trains, most_workers = ("music",), 3

    def batches(self, mixtures: Mixtures) -> Iterator[Batch]:
        shelves = Shelves(mixtures)
        while True:
            lanes = [shelves.programme() for _ in range(self.recipe["lanes"]["music"])]
            bins, labels, weights = (torch.stack(it, 1) for it in zip(*lanes))
            bands, likeness = features(bins)
            yield {"bands": bands, "likeness": likeness, "labels": labels, "weights": weights}

    def steps(self, model: Model, batch: Batch) -> Iterator[dict[str, Tensor]]:
        with quickly(batch["bands"]):
            logits, _ = model.music(batch["bands"], batch["likeness"], [])
        own = zip(*(it.unbind(-1) for it in (logits, batch["labels"], batch["weights"])))
        yield {f"music {name}": cross_entropy(*it) for name, it in zip(("music", "voice"), own)}
