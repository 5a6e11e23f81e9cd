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
from nearest import LAGS, Heard, Memory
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
# In this share of their turns the user leans back, until their reflections are so far over the direct sound.
LEANING, FARTHEST_DB = 0.13, 1
# The share of stretches at quite another level.
SWINGING = 0.45
# To lose the user is this many times worse than to keep a neighbour.
CARE = 3


class Voice(NamedTuple):
    # Frames by bands, with a total of 1 while it speaks as usual.
    powers: Floats
    # The usual level of its reflections over its direct sound.
    wet_db: float
    # Frames by traits.
    traits: Floats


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


def octaves(x: Floats) -> float:
    """The median pitch of the louder frames, over 160 Hz."""
    frames = x[: len(x) // 640 * 640].reshape(-1, 640)
    loud = frames[np.argsort(-frames.std(1))[: len(frames) // 5]] * np.hanning(640)
    likeness = np.fft.irfft(np.abs(np.fft.rfft(loud, 1024)))[:, 36:240]
    return float(np.log2(RATE / 160 / np.median(36 + likeness.argmax(1))))


def voice(mixtures: Mixtures, is_user: bool) -> Voice:
    rng, chance, clip = mixtures.rng, mixtures.chance, mixtures.speaker()
    speed, start = log_uniform(rng, 0.85, 1.15), rng.integers(len(clip))
    starts = (start + np.arange(PIECES) * LENGTH * speed).astype(int) % len(clip)
    x = np.concatenate([sounds.replay(clip, at, speed, len(clip)) for at in starts])
    pitch, x = octaves(x), unit(equalised(rng, coloured(rng, x, 0.2), 5))
    wet_db = rng.uniform(-22, -4) if chance(0.9) else rng.uniform(-4, 2)
    wet_db = wet_db if is_user else rng.uniform(-3, 12)
    direct, room = np.zeros_like(x), np.zeros_like(x)
    traits = np.tile(np.array([wet_db / 10, pitch], "f4"), (FRAMES, 1))
    off = rng.choice([0.4, 2, 5]) if is_user else rng.choice([0.5, 2])
    for index, turn in enumerate(turns(mixtures, 4 if is_user else 5, off)):
        part, back_db = x[turn] * gain(rng.normal(0, 2 if is_user else 1)), 0.0
        if is_user and index and chance(LEANING):
            back_db = rng.uniform(0, max(3, min(14, FARTHEST_DB - wet_db)))
        elif is_user and index:
            part = manner(mixtures, part)
        near = turned(mixtures, part) * gain(-back_db) if back_db else part
        edges = np.minimum(1, np.minimum(np.arange(len(part)), np.arange(len(part))[::-1]) / 400)
        direct[turn], room[turn] = near * edges, part * edges
        traits[turn.start // HOP :, 0] = (wet_db + back_db) / 10
    tail = mixtures.rooms.draw(rng)
    tail[:DIRECT] = 0
    tail *= gain(wet_db) / (np.linalg.norm(tail) + 1e-9)
    powers = band_powers(direct + oaconvolve(room, tail)[: len(x)])
    return Voice(powers / (UNIT_POWER * (1 + gain(wet_db) ** 2)), wet_db, traits)


def turned(mixtures: Mixtures, x: Floats) -> Floats:
    """What reaches the microphone straight from another seat, or from a head that is turned away."""
    pole = mixtures.rng.uniform(0.2, 0.8) * mixtures.chance(0.4)
    return lfilter([1 - pole], [1, -pole], coloured(mixtures.rng, x, 0.1))


def manner(mixtures: Mixtures, x: Floats) -> Floats:
    """Another way for the user to speak, at times."""
    rng, lot = mixtures.rng, mixtures.rng.random()
    if lot < 0.14:
        bright = lfilter([1, -rng.uniform(0, 1)], [1], np.resize(x, LENGTH))
        return np.resize(sounds.whispered(rng, bright), len(x)) * gain(rng.uniform(-20, -4))
    if lot < 0.24:
        # A soft voice is duller, and a raised one brighter.
        return unit(lfilter([1, rng.uniform(-0.7, 0.9)], [1], x))
    if lot < 0.31:
        # A cough, a shout or a note, and then as before.
        loud = mixtures.cry() if lot < 0.27 else sounds.shouted(rng, x)
        loud = sounds.sung(rng) if lot > 0.3 else loud
        length = min(len(x), int(RATE * rng.uniform(0.3, 2.5)))
        return np.r_[loud[:length] * gain(rng.uniform(0, 16)), x[length:]]
    return x


def swings(mixtures: Mixtures) -> Floats:
    """For each frame, a power by which the user is up to 20 dB louder or softer, for seconds on end."""
    rng = mixtures.rng
    cuts = np.sort(rng.integers(FRAMES, size=rng.integers(1, 5)))
    swing = rng.uniform(-20, 20, len(cuts) + 1)
    db = np.where(rng.random(len(swing)) < SWINGING, swing, rng.normal(0, 2, len(swing)))
    return np.repeat(10 ** (db / 10), np.diff(np.r_[0, cuts, FRAMES]))[:, None].astype("f4")


def lately(marks: NDArray[np.bool], frames: int) -> NDArray[np.bool]:
    return np.convolve(marks, np.ones(frames))[: len(marks)] > 0


class Shelves:
    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures, self.rng = mixtures, mixtures.rng
        self.users, self.others = deque[Voice](maxlen=SHELF), deque[Voice](maxlen=SHELF)
        self.noises, self.tunes = deque[Floats](maxlen=SHELF), deque[Floats](maxlen=SHELF)
        for _ in range(FIRST_VOICES):
            self.renew()

    def renew(self) -> None:
        self.users.append(voice(self.mixtures, True))
        self.others.append(voice(self.mixtures, False))
        noise = band_powers(self.mixtures.noise())
        self.noises.append(np.tile(noise / noise.sum(1).mean(), (PIECES, 1)))
        tune = band_powers(unit(self.mixtures.recorded("music")))
        self.tunes.append(tune / UNIT_POWER)

    def call(self) -> Iterator[Batch]:
        """One user and one neighbour, over one scene or several. The user may sit some out."""
        rng, chance = self.rng, self.mixtures.chance
        user, other = (it[rng.integers(len(it))] for it in (self.users, self.others))
        other_gain = gain(-rng.uniform(6, 24)) ** 2 * chance(0.8)
        noise = self.noises[rng.integers(len(self.noises))] * gain(-rng.uniform(12, 58)) ** 2
        # As at a sample rate of 8 or 11 kHz.
        is_heard = INPUT_HZ < (rng.choice([4050, 5550]) if chance(0.1) else RATE)
        silent = [False, *[True] * rng.choice([0, 0, 0, 0, 1, 3]), *[False] * rng.choice([0, 1, 2])]
        for index, is_silent in enumerate(silent):
            # Scenes are dear, so each begins at another place of the same talk.
            at = rng.integers(FRAMES) * (index > 0)
            traits, usual = np.roll(user.traits, at, 0), np.roll(user.powers, at, 0)
            level = swings(self.mixtures) * (not is_silent)
            own, theirs = usual * level, np.roll(other.powers, rng.integers(FRAMES), 0) * other_gain
            is_speaking = usual.sum(1) * (not is_silent) > 1e-3
            weights, tune = np.ones(FRAMES, "f4"), np.zeros_like(own)
            if index == 0:
                # Whoever speaks first is kept, until someone nearer has spoken.
                first = int(np.argmax(usual.sum(1) > 0.05))
                theirs[: first + 100] *= chance(0.5)
                own[:first] += theirs[:first]
                is_speaking[:first], traits[:first] = True, other.traits[0]
                theirs[:first], weights[first : first + 150] = 0, 0.3
            if chance(0.2):
                start = rng.integers(FRAMES // 2) * (index > 0)
                intro = slice(start, start + LENGTH // HOP)
                tune[intro] = self.tunes[rng.integers(len(self.tunes))]
                tune *= gain(rng.uniform(-10, 20)) ** 2
                own[intro], is_speaking[intro] = 0, False
                theirs[: intro.stop + 200 * (index == 0)] = 0
            room = np.roll(noise, rng.integers(FRAMES), 0) + tune + 1e-9
            heard = (own + theirs + room) * is_heard + 1e-18
            own, theirs = own * is_heard, theirs * is_heard
            user_power, other_power, is_music = own.sum(1), theirs.sum(1), tune.any(1)
            is_speech = lately(user_power + other_power > 3e-5 + 0.3 * room.sum(1), 3)
            is_user = lately(is_speaking & (user_power > 0.2 * other_power), 20)
            is_user |= other_power <= user_power
            # The traits are plain only where one voice has been far the louder for a while.
            only_user = ~lately(other_power > 0.2 * user_power + 1e-5, 15)
            only_other = ~lately(user_power > 0.2 * other_power + 1e-5, 15)
            lane = {"heard": heard, "user": own, "other": theirs, "weights": weights}
            # The trunk takes some music for a voice.
            lane |= {"voice": is_speech | is_music, "speech": is_speech, "is user": is_user}
            lane["traits"] = np.where(only_user[:, None], traits, other.traits)
            lane["has traits"] = is_speech & (only_user != only_other)
            lane["goes on"] = np.full(PARTS, index > 0)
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
            heard, self.memory, self.state = outputs
            each = [losses(heard.logits[lag:, :, index], part) for index, lag in enumerate(LAGS)]
            own = dict(zip(("nearest bands", "nearest voice"), torch.stack(each).mean(0)))
            yield own | trait_losses(heard, part)


def losses(logits: Tensor, part: Batch) -> Tensor:
    names = ("user", "other", "heard", "speech", "is user", "weights")
    user, other, heard, speech, is_user, weights = (part[name][: len(logits)] for name in names)
    # What lies under the noise is not heard, whoever's it is.
    hush = 0.003 * (heard - user - other).relu() + 1e-7
    error = ((user + other) * logits[..., :-1].sigmoid() ** 2 + hush) ** 0.2 - (user + hush) ** 0.2
    # An absolute error makes it decide, where a squared one would have it turn both down a little.
    # Each frame counts alike, or a soft voice would be cheap to lose.
    level = (user + other).mean(-1, keepdim=True) + 1e-6
    error = torch.where(error > 0, error, -CARE * error) * (0.005 / level) ** 0.15
    voice = cross_entropy(logits[..., -1], is_user, weights * speech * (1 + (CARE - 1) * is_user))
    return torch.stack([(error * weights[..., None]).mean(), voice])


def trait_losses(heard: Heard, part: Batch) -> dict[str, Tensor]:
    traits = ((heard.traits - part["traits"]).abs() * part["has traits"][..., None]).mean()
    speech = cross_entropy(heard.speech_logits, part["speech"], part["voice"])
    return {"nearest traits": traits, "nearest speech": speech}
