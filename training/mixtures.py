"""Random mixtures: a voice, a room, noises and a microphone."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.fft import irfft, rfft
from scipy.signal import butter, sosfilt

import sounds
from corpus import Corpus
from hearing import RATE, Floats
from reverb import Rooms, heard_in
from sounds import LENGTH, TIME, coloured, echoed, equalised, log_uniform, unit, wander

MADE_UP = (
    (sounds.hiss, 0.09),
    (sounds.strikes, 0.06),
    (sounds.knocks, 0.02),
    (sounds.hum, 0.035),
    (sounds.beeps, 0.015),
    (sounds.ringing, 0.01),
    (sounds.music, 0.01),
)
BABBLE, MUSIC = 0.05, 0.035
# Babies and animals, which are the noises most like a scream.
CALLS = 0.11
# The share of voices that are Common Voice's, from people's own microphones. Their rooms are in the
# target, so with more of them the network leaves more reverberation.
LANGUAGES = 0.12
# The share of takes in an ordinary room, 20 to 50 dB under the voice. Most of those are steady.
QUIET, STEADY = 1 / 3, 0.6
# Scenes with a rumble far louder than the voice.
RUMBLE = 0.03
# Scenes in which a hum or a whine comes on. The VAD must not answer, or it is never cancelled.
SWITCHED = 0.04
REVERBERANT = 0.3
# Scenes with knocks over their noise, as loud as the voice, and a long pause to hear them in.
KNOCKS = 0.18
# Noises are dear to make, so each serves a few times. A mixture never does: it would be learned.
SHELF, FIRST_NOISES, RENEWAL = 2000, 40, 0.6


class Scene(NamedTuple):
    clean: Floats
    noisy: Floats
    # How loud the voice is at each sample, so that a soft speaker counts as much as a loud one.
    volume: Floats


class Setting(NamedTuple):
    """What stays the same through the scenes of one take."""

    speaker: NDArray[np.int16]
    noise: Floats
    room: Floats | None
    # For the voice's speed and the microphone.
    seed: int


class Mixtures:
    def __init__(self, corpus: Corpus, rng: np.random.Generator) -> None:
        self.corpus, self.rooms, self.rng = corpus, Rooms(corpus.kinds["rooms"]), rng
        self.shelf = deque((self.noise() for _ in range(FIRST_NOISES)), maxlen=SHELF)
        self.preamplifier = self.rng.standard_normal(2 * LENGTH, np.float32)

    def chance(self, p: float) -> bool:
        return self.rng.random() < p

    def draw(self, kind: str) -> NDArray[np.int16]:
        return self.corpus.kinds[kind].draw(self.rng)

    def speaker(self) -> NDArray[np.int16]:
        return self.draw("languages" if self.chance(LANGUAGES) else "speech")

    def voice(self, slowest: float = 0.8, fastest: float = 1.15) -> Floats:
        speed = log_uniform(self.rng, slowest, fastest)
        return self.spoken(self.speaker(), 1.0 if slowest < 1 and self.chance(0.25) else speed)

    def spoken(self, clip: NDArray[np.int16], speed: float) -> Floats:
        x = sounds.replay(clip, self.rng.integers(len(clip)), speed, len(clip))
        return x / (x.std() + 100)

    def noise(self) -> Floats:
        rng, lot = self.rng, self.rng.random()
        for make, share in MADE_UP:
            if (lot := lot - share) < 0:
                x = make(rng)
                break
        else:
            if lot < MUSIC:
                x = self.recorded("music")
            elif lot < MUSIC + CALLS:
                x = self.recorded("calls")
            elif lot < MUSIC + CALLS + BABBLE:
                x = self.babble()
            else:
                x = self.recorded()
        if self.chance(0.15):
            x = echoed(rng, unit(x), rng.uniform(-12, 3))
        return unit(equalised(rng, coloured(rng, x, 0.25), 9 * self.chance(0.6)))

    def babble(self) -> Floats:
        crowd = np.sum([self.voice() for _ in range(self.rng.integers(5, 10))], 0)
        return echoed(self.rng, crowd, 10)

    def recorded(self, kind: str = "noise") -> Floats:
        rng, clip = self.rng, self.draw(kind)
        if len(clip) < LENGTH and self.chance(0.1):
            clip = clip[::-1].copy()
        is_short = len(clip) < 4 * RATE or (len(clip) < LENGTH and self.chance(0.2))
        period = len(clip) + is_short * int(rng.integers(2 * RATE))
        return sounds.replay(clip, rng.integers(period), log_uniform(rng, 0.75, 1.3), period)

    def cry(self) -> Floats:
        """A laugh, a shout or a scream, again and again, with a power of about 1 while it lasts."""
        rng, clip = self.rng, self.draw("cries")
        period = len(clip) + int(rng.uniform(0.1, 1.5) * RATE)
        x = sounds.replay(clip, len(clip), log_uniform(rng, 0.7, 1.6), period)
        return x / np.float32(clip.std() + 1)

    def crying_out(self) -> Floats:
        """Speech that breaks into a cry, or a cry alone."""
        rng = self.rng
        along = np.clip((TIME - np.float32(rng.uniform(-1.5, 4))) * 20, 0, 1)
        return self.voice() * (1 - along) + self.cry() * along * log_uniform(rng, 0.7, 5)

    def talker(self, plain: Floats | None = None) -> Floats:
        """Mostly `plain` speech; and the voices that a learned denoiser is apt to take for noise."""
        rng, lot = self.rng, self.rng.random()
        plain = self.voice() if plain is None else plain
        if lot < 0.04:
            return sounds.sung(rng)
        if lot < 0.09:
            return self.crying_out()
        if lot < 0.108:
            return sounds.whispered(rng, plain)
        if lot < 0.12:
            return sounds.shouted(rng, self.voice(1.1, 1.5))
        return self.voice(1.2, 1.6) if lot < 0.14 else plain

    def utterance(self, setting: Setting) -> Floats:
        rng, own = self.rng, np.random.default_rng(setting.seed)
        speed = 1.0 if own.random() < 0.25 else log_uniform(own, 0.8, 1.15)
        voice = coloured(own, self.talker(self.spoken(setting.speaker, speed)), 0.2)
        x = unit(equalised(own, voice, 5) * wander(rng, 5 if self.chance(0.05) else 1, 8))
        x *= np.clip((TIME[-1] - TIME) * 40, 0, 1)
        if self.chance(0.7):
            start = rng.uniform(0, 4.5 if self.chance(0.15) else 1.2)
            x *= np.clip((TIME - start) * 40, 0, 1).astype("f4")
        if self.chance(0.4):
            x *= self.pause(rng.uniform(0.4, 1.8))
        return x

    def pause(self, seconds: float) -> Floats:
        """A gain that silences a stretch of the scene's second half."""
        outside = np.abs(TIME - self.rng.uniform(3, 6.4)) - seconds / 2
        return np.clip(outside * 20, 0, 1).astype("f4")

    def snr_db(self, rng: np.random.Generator) -> float:
        return rng.uniform(20, 50) if rng.random() < QUIET else rng.uniform(-3, 20)

    def background(self, snr_db: float) -> Floats:
        rng = self.rng
        if self.chance(RENEWAL):
            self.shelf.append(self.noise())
        at = rng.integers(LENGTH)
        noise: Floats = self.preamplifier[at : at + LENGTH] * np.float32(
            10 ** rng.uniform(-4, -2.3)
        )
        if snr_db > 20 and self.chance(STEADY):
            return noise + sounds.ordinary_room(rng) * np.float32(10 ** (-snr_db / 20))
        for db in [0, *rng.uniform(-18, 0, rng.choice([0, 0, 1]))]:
            x = self.shelf[rng.integers(len(self.shelf))]
            noise += np.roll(x, rng.integers(LENGTH)) * np.float32(10 ** ((db - snr_db) / 20))
        return noise

    def setting(self) -> Setting:
        rng, noise, room = self.rng, self.background(self.snr_db(self.rng)), None
        if self.chance(REVERBERANT):
            noise, room = noise * np.float32(10 ** (rng.uniform(-12, 0) / 20)), self.rooms.draw(rng)
        return Setting(self.speaker(), noise, room, int(rng.integers(1 << 62)))

    def scene(self, setting: Setting) -> Scene:
        """The target is the voice alone, however faint the noise."""
        rng, volume, noise = self.rng, np.ones(LENGTH, "f4"), setting.noise.copy()
        clean, has_knocks = self.utterance(setting), self.chance(KNOCKS)
        if has_knocks:
            clean *= self.pause(rng.uniform(1.5, 3))
        if self.chance(0.08):
            turn = rng.integers(RATE, 4 * RATE)
            loud = slice(turn) if self.chance(0.7) else slice(turn, LENGTH)
            volume[loud] = 10 ** (rng.uniform(10, 30) / 20)
            other = setting._replace(speaker=self.speaker(), seed=setting.seed + 1)
            clean[loud] = self.utterance(other)[loud] * volume[loud]
        if self.chance(0.14):
            # Someone who listens. After two seconds the loudness is the room's, and that is still no voice.
            clean *= np.clip((np.float32(rng.uniform(-0.5, 3.5)) - TIME) * 20, 0, 1)
        if setting.room is not None:
            clean, late = heard_in(setting.room, clean)
            noise += late
        if has_knocks:
            knocks = sounds.knocks(rng) if self.chance(0.4) else sounds.blows(rng)
            noise += knocks * np.float32(10 ** rng.uniform(0, 1.3) / np.abs(knocks).max())
        if self.chance(SWITCHED):
            machine = sounds.tones(rng) * np.clip((TIME - np.float32(rng.uniform(0, 4))) * 30, 0, 1)
            noise += machine * np.float32(10 ** (-rng.uniform(8, 30) / 20))
        if self.chance(RUMBLE):
            noise += unit(sounds.rumble(rng)) * np.float32(10 ** (rng.uniform(3, 22) / 20))
        if self.chance(0.03):
            noise += sounds.slam(rng) * np.float32(10 ** (rng.uniform(10, 32) / 20))
        noisy, line = clean + noise, np.random.default_rng([setting.seed, 1])
        if line.random() < 0.05:
            edges = [line.uniform(60, 320), line.uniform(3300, 3900)]
            telephone = butter(6, edges, "band", fs=RATE, output="sos").astype("f4")
            clean, noisy = sosfilt(telephone, clean), sosfilt(telephone, noisy)
        elif line.random() < 0.02:
            top = LENGTH * int(line.choice([4000, 4000, 5500])) // RATE
            clean, noisy = (irfft(rfft(x)[:top], LENGTH) for x in (clean, noisy))
        return Scene(clean, noisy, volume)
