"""Random rooms: a voice, noises and a microphone."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfilt

import sounds
from corpus import Corpus
from hearing import RATE, Floats
from sounds import LENGTH, TIME, coloured, echoed, log_uniform, unit, wander

MADE_UP = (
    (sounds.hiss, 0.09),
    (sounds.strikes, 0.07),
    (sounds.hum, 0.02),
    (sounds.beeps, 0.015),
    (sounds.music, 0.02),
)
BABBLE = 0.04
# Noises are dear to make, so each serves a few times. A mixture never does: it would be learned.
SHELF, FIRST_NOISES, RENEWAL = 2000, 40, 0.6


class Scene(NamedTuple):
    clean: Floats
    noisy: Floats
    # How loud the voice is at each sample, so that a soft speaker counts as much as a loud one.
    volume: Floats


class Rooms:
    def __init__(self, speech: Corpus, noise: Corpus, seed: int) -> None:
        self.speech, self.noises, self.rng = speech, noise, np.random.default_rng(seed)
        self.shelf = deque((self.noise() for _ in range(FIRST_NOISES)), maxlen=SHELF)
        self.preamplifier = self.rng.standard_normal(2 * LENGTH, np.float32)

    def chance(self, p: float) -> bool:
        return self.rng.random() < p

    def voice(self, slowest: float = 0.88, fastest: float = 1.17) -> Floats:
        clip, speed = self.speech.draw(self.rng), log_uniform(self.rng, slowest, fastest)
        speed = 1.0 if slowest < 1 and self.chance(0.25) else speed
        x = sounds.replay(clip, self.rng.integers(len(clip)), speed, len(clip))
        return x / (x.std() + 100)

    def noise(self) -> Floats:
        rng, lot = self.rng, self.rng.random()
        for make, share in MADE_UP:
            if (lot := lot - share) < 0:
                x = make(rng)
                break
        else:
            x = self.babble() if lot < BABBLE else self.recorded_noise()
        if self.chance(0.15):
            x = echoed(rng, unit(x), rng.uniform(-12, 3))
        return unit(coloured(rng, x, 0.25))

    def babble(self) -> Floats:
        crowd = np.sum([self.voice() for _ in range(self.rng.integers(5, 10))], 0)
        return echoed(self.rng, crowd, 10)

    def recorded_noise(self) -> Floats:
        rng, clip = self.rng, self.noises.draw(self.rng)
        if len(clip) < LENGTH and self.chance(0.1):
            clip = clip[::-1].copy()
        is_short = len(clip) < 4 * RATE or (len(clip) < LENGTH and self.chance(0.2))
        period = len(clip) + is_short * int(rng.integers(2 * RATE))
        return sounds.replay(clip, rng.integers(period), log_uniform(rng, 0.82, 1.25), period)

    def talker(self) -> Floats:
        """Mostly plain speech; and the voices that a learned denoiser is apt to take for noise."""
        rng, lot = self.rng, self.rng.random()
        if lot < 0.07:
            return sounds.sung(rng)
        if lot < 0.09:
            return sounds.whispered(rng, self.voice())
        if lot < 0.11:
            return sounds.shouted(rng, self.voice(1.1, 1.5))
        return self.voice(1.2, 1.6) if lot < 0.14 else self.voice()

    def utterance(self) -> Floats:
        rng = self.rng
        voice, drift_db = coloured(rng, self.talker(), 0.2), 5 if self.chance(0.05) else 1
        x = unit(voice * wander(rng, drift_db, 8))
        if self.chance(0.7):
            start = rng.uniform(0, 4.5 if self.chance(0.15) else 1.2)
            x *= np.clip((TIME - start) * 40, 0, 1).astype("f4")
        if self.chance(0.4):
            pause = np.abs(TIME - rng.uniform(3, 6.4)) - rng.uniform(0.2, 0.9)
            x *= np.clip(pause * 20, 0, 1).astype("f4")
        return echoed(rng, x, rng.uniform(-22, -6)) if self.chance(0.15) else x

    def background(self, snr_db: float) -> Floats:
        rng = self.rng
        if self.chance(RENEWAL):
            self.shelf.append(self.noise())
        at = rng.integers(LENGTH)
        noise: Floats = self.preamplifier[at : at + LENGTH] * np.float32(
            10 ** rng.uniform(-4, -2.3)
        )
        for db in [0, *rng.uniform(-18, 0, rng.choice([0, 0, 0, 1]))]:
            x = self.shelf[rng.integers(len(self.shelf))]
            noise += np.roll(x, rng.integers(LENGTH)) * np.float32(10 ** ((db - snr_db) / 20))
        return noise

    def scene(self) -> Scene:
        rng, volume = self.rng, np.ones(LENGTH, "f4")
        clean, is_quiet = self.utterance(), self.chance(0.09)
        noise = self.background(rng.uniform(28, 55) if is_quiet else rng.uniform(-2, 21))
        if is_quiet:
            # A room that nobody would notice is left alone, with the breaths that lie in it.
            kept = noise * np.float32(min(1, 10 ** (-42 / 20) / noise.std()))
            clean, noise = clean + kept, noise - kept
        if self.chance(0.05):
            turn = rng.integers(RATE, 4 * RATE)
            loud = slice(turn) if self.chance(0.7) else slice(turn, LENGTH)
            volume[loud] = 10 ** (rng.uniform(10, 30) / 20)
            clean[loud] = self.utterance()[loud] * volume[loud]
        if self.chance(0.03):
            noise += sounds.slam(rng) * np.float32(10 ** (rng.uniform(10, 32) / 20))
        if self.chance(0.015):
            clean = clean * 0
        noisy = clean + noise
        if self.chance(0.08):
            edges = [rng.uniform(60, 320), rng.uniform(3300, 3900)]
            telephone = butter(6, edges, "band", fs=RATE, output="sos").astype("f4")
            clean, noisy = sosfilt(telephone, clean), sosfilt(telephone, noisy)
        return Scene(clean, noisy, volume)
