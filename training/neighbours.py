"""The lesson of the nearest voice: a user who moves about, and someone else across the room.

Voices are dear to make and scenes are not, since band powers add. So each voice serves a few scenes.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.signal import lfilter, oaconvolve
from torch import Tensor

import sounds
from hearing import INPUT_HZ, RATE, Floats, analysis, pooled, spectra
from lesson import Batch, Lesson, parts, quickly, stacked
from losses import cross_entropy
from mixtures import Mixtures
from model import Model
from nearest import LAGS, Memory
from recurrent import State, carried
from reverb import DIRECT
from sounds import LENGTH, coloured, equalised, log_uniform, unit
from tables import table

HOP, PIECES = 160, 4
FRAMES = PIECES * LENGTH // HOP
PARTS = 8
# What the bands of a sound of unit power add up to.
UNIT_POWER = 192
SHELF, FIRST_VOICES = 500, 24
# In each round of scenes, this share of the lanes brings a new voice of each kind.
RENEWAL = 0.3


class Voice(NamedTuple):
    # Frames by bands, with a total of 1 while it speaks as usual.
    powers: Floats
    # The level of its reflections over its direct sound.
    wet_db: float


def band_powers(x: Floats) -> Floats:
    window, pooling = analysis(RATE, False)
    return pooled(spectra(x, HOP, window, HOP), pooling)


def gain(db: float) -> np.float32:
    return np.float32(10 ** (db / 20))


def turns(mixtures: Mixtures, on: float, off: float) -> Iterator[slice]:
    """Stretches of speech, which last `on` seconds on average, with `off` between them."""
    rng = mixtures.rng
    at = int(RATE * rng.exponential(off) * mixtures.chance(0.5))
    while at < (PIECES * LENGTH - RATE // 2):
        length = int(RATE * (0.5 + rng.exponential(on)))
        yield slice(at, at + length)
        at += length + int(RATE * (0.2 + rng.exponential(off)))


def voice(mixtures: Mixtures, is_user: bool) -> Voice:
    rng, chance, clip = mixtures.rng, mixtures.chance, mixtures.speaker()
    speed, start = log_uniform(rng, 0.85, 1.15), rng.integers(len(clip))
    starts = (start + np.arange(PIECES) * LENGTH * speed).astype(int) % len(clip)
    x = np.concatenate([sounds.replay(clip, at, speed, len(clip)) for at in starts])
    x = unit(equalised(rng, coloured(rng, x, 0.2), 5))
    wet_db = rng.uniform(-25, -4) if chance(0.9) else rng.uniform(-4, 3)
    wet_db = wet_db if is_user else rng.uniform(-4, 12)
    direct, room = np.zeros_like(x), np.zeros_like(x)
    off = rng.choice([0.7, 3, 6]) if is_user else rng.choice([0.5, 2])
    for index, turn in enumerate(turns(mixtures, 3 if is_user else 5, off)):
        part = x[turn] * gain(rng.normal(0, 2 if is_user else 1))
        near, far = manner(mixtures, part) if is_user and index else (part, part)
        edges = np.minimum(1, np.minimum(np.arange(len(part)), np.arange(len(part))[::-1]) / 400)
        direct[turn], room[turn] = near * edges, far * edges
    tail = mixtures.rooms.draw(rng)
    tail[:DIRECT] = 0
    tail *= gain(wet_db) / (np.linalg.norm(tail) + 1e-9)
    powers = band_powers(direct + oaconvolve(room, tail)[: len(x)])
    return Voice(powers / (UNIT_POWER * (1 + gain(wet_db) ** 2)), wet_db)


def manner(mixtures: Mixtures, x: Floats) -> tuple[Floats, Floats]:
    """What a user sends toward the microphone, and what into the room."""
    rng, lot = mixtures.rng, mixtures.rng.random()
    if lot < 0.16:
        softer = x * gain(rng.uniform(-12, -3))
        return softer, softer
    if lot < 0.22:
        # Leaning back, or in another seat.
        return coloured(rng, x, 0.1 * mixtures.chance(0.3)) * gain(rng.uniform(-7, -3)), x
    if lot < 0.27:
        # Turned away.
        pole = rng.uniform(0.4, 0.8)
        return lfilter([1 - pole], [1, -pole], x) * gain(rng.uniform(-6, -1)), x
    if lot < 0.32:
        breath = sounds.whispered(rng, np.resize(x, LENGTH))
        x = np.resize(breath, len(x)) * gain(rng.uniform(-20, -6))
    elif lot < 0.39:
        # A cough or a shout, and then as before.
        loud = mixtures.cry() if mixtures.chance(0.5) else sounds.shouted(rng, x)
        length = min(len(x), int(RATE * rng.uniform(0.3, 1.5)))
        x = np.r_[loud[:length] * gain(rng.uniform(8, 20)), x[length:]]
    return x, x


def lately(marks: NDArray[np.bool], frames: int) -> NDArray[np.bool]:
    return np.convolve(marks, np.ones(frames))[: len(marks)] > 0


class Shelves:
    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures, self.rng = mixtures, mixtures.rng
        self.users, self.others = deque[Voice](maxlen=SHELF), deque[Voice](maxlen=SHELF)
        self.noises = deque[Floats](maxlen=SHELF)
        for _ in range(FIRST_VOICES):
            self.renew()

    def renew(self) -> None:
        self.users.append(voice(self.mixtures, True))
        self.others.append(voice(self.mixtures, False))
        noise = band_powers(self.mixtures.noise())
        self.noises.append(np.tile(noise / noise.sum(1).mean(), (PIECES, 1)))

    def call(self) -> Iterator[Batch]:
        """One user and one neighbour, over one scene or several. The user may sit some out."""
        rng, chance = self.rng, self.mixtures.chance
        user, other = (it[rng.integers(len(it))] for it in (self.users, self.others))
        # Two who sound equally far differ the more in level.
        nearest_db = 7 + np.clip(user.wet_db + 7 - other.wet_db, 0, 8)
        other_gain = gain(-rng.uniform(nearest_db, 24)) ** 2 * chance(0.8)
        noise = self.noises[rng.integers(len(self.noises))] * gain(-rng.uniform(8, 55)) ** 2
        # As at a sample rate of 8 or 11 kHz.
        is_heard = INPUT_HZ < (rng.choice([4050, 5550]) if chance(0.1) else RATE)
        silent = [False, *[True] * rng.choice([0, 0, 0, 1, 3])]
        for index, is_silent in enumerate(silent + [False] * (len(silent) > 1 or chance(0.3))):
            own = user.powers * (not is_silent)
            theirs = np.roll(other.powers, rng.integers(FRAMES), 0) * other_gain
            weights = np.ones(FRAMES, "f4")
            if index == 0:
                # Whoever speaks first is the user, until someone nearer does.
                first = int(np.argmax(own.sum(1) > 0.05))
                theirs[: first + 50] *= chance(0.5)
                own[:first] += theirs[:first]
                theirs[:first] = 0
                weights[first : first + 150] = 0.3
            room = np.roll(noise, rng.integers(FRAMES), 0) + 1e-9
            heard = own + theirs + room
            own, theirs, heard = own * is_heard, theirs * is_heard, heard * is_heard + 1e-18
            user_power, other_power = own.sum(1), theirs.sum(1)
            is_voice = lately(user_power + other_power > 3e-4 + 0.1 * room.sum(1), 3)
            is_user = lately(user_power > 1e-3 + 0.5 * other_power, 20) | (
                other_power <= user_power
            )
            lane = {"heard": heard, "user": own, "other": theirs, "weights": weights}
            lane |= {"voice": is_voice, "is user": is_user, "goes on": np.full(PARTS, index > 0)}
            yield {name: table(values) for name, values in lane.items()}

    def lane(self) -> Iterator[Batch]:
        while True:
            for scene in self.call():
                yield scene
                if self.mixtures.chance(RENEWAL):
                    self.renew()


class Neighbours(Lesson):
    """The memory follows the network's own verdicts, so it learns to recover from its mistakes.

    A lane's call goes on from one batch to the next, so only one process may mix them.
    """

    trains, most_workers = ("nearest",), 1

    def __init__(self, recipe: dict[str, Any]) -> None:
        super().__init__(recipe)
        self.state: State = []
        self.memory: Memory | None = None

    def batches(self, mixtures: Mixtures) -> Iterator[Batch]:
        shelves = Shelves(mixtures)
        for lanes in zip(*(shelves.lane() for _ in range(self.recipe["lanes"]["nearest"]))):
            yield stacked(list(lanes))

    def steps(self, model: Model, batch: Batch) -> Iterator[dict[str, Tensor]]:
        kept = batch["goes on"][0]
        memory = self.memory or Memory.empty(len(kept), kept.device)
        self.memory = Memory(*(it * kept[:, None, None] for it in memory))
        self.state = carried(self.state, kept > 0)
        for part in parts(batch, PARTS):
            with quickly(kept):
                outputs = model.nearest(
                    part["heard"], part["voice"], self.memory, carried(self.state)
                )
            logits, self.memory, self.state = outputs
            each = [losses(logits[lag:, :, index], part) for index, lag in enumerate(LAGS)]
            yield dict(zip(("nearest bands", "nearest voice"), torch.stack(each).mean(0)))


def losses(logits: Tensor, part: Batch) -> Tensor:
    names = ("user", "other", "heard", "voice", "is user", "weights")
    user, other, heard, voice, is_user, weights = (part[name][: len(logits)] for name in names)
    # What lies under the noise is not heard, whoever's it is.
    hush = 0.003 * (heard - user - other).relu() + 1e-7
    error = ((user + other) * logits[..., :-1].sigmoid() ** 2 + hush) ** 0.2 - (user + hush) ** 0.2
    # An absolute error makes it decide, where a squared one would have it turn both down a little.
    # The user is the louder, and so weighs more. The VAD evens that out, or it would learn neighbours.
    bands = (error.abs() * weights[..., None]).mean()
    return torch.stack(
        [bands, cross_entropy(logits[..., -1], is_user, weights * voice * (2 - is_user))]
    )
