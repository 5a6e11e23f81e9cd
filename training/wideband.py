"""Mixtures with sound above 8 kHz.

Up there only band powers matter. Some mixtures are made at 48 kHz from full-band recordings. Most
voices in the corpus end at 8 kHz, so the others have the top of their spectrum carried on upward.
"""

import numpy as np
from numpy.random import Generator
from scipy.fft import irfft, rfft
from scipy.signal import lfilter, resample_poly

import sounds
from corpus import FULL_RATE, Clips
from hearing import (
    BLOCKS_PER_SECOND,
    HIGH_HZ,
    INPUT_HZ,
    LEAST_POWER,
    RATE,
    Floats,
    analysis,
    band_powers,
    pooled,
    spectra,
)
from mixtures import Mixtures, Scene, Setting
from sounds import LENGTH, log_uniform, unit

# The shares of scenes that are made at 48 kHz, that end at 8 to 16 kHz, and that end at 4 to 6.
FULL_BAND, BAND_LIMITED, NARROW = 0.2, 0.2, 0.04
STEP, BLOCKS = FULL_RATE // RATE, LENGTH * BLOCKS_PER_SECOND // RATE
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
    """Where a method takes `own`, that draws what stays the same through a take."""

    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures, self.rng, self.corpus = mixtures, mixtures.rng, mixtures.corpus.full_band

    def recorded(self, own: Generator, clips: Clips) -> Floats:
        clip, speed = clips.draw(own), log_uniform(own, 0.8, 1.1)
        starts = (self.rng.integers(len(clip)) + np.arange(STEP) * LENGTH * speed) % len(clip)
        x = np.concatenate([sounds.replay(clip, int(at), speed, len(clip)) for at in starts])
        return unit(lfilter([1, own.uniform(-0.8, 0.3)], [1], x))

    def full_band(self, own: Generator) -> tuple[Scene, Highs]:
        rng, snr_db = self.rng, self.mixtures.snr_db(own) + 3
        clean = self.recorded(own, self.corpus["languages" if own.random() < 0.4 else "speech"])
        clean[: rng.integers(FULL_RATE)] = 0
        noise = self.recorded(own, self.corpus["noise"])
        if own.random() < 0.4:
            # Played three times as fast, these are the clicks of keys and mice.
            clicks = unit(np.concatenate([sounds.strikes(rng) for _ in range(STEP)]))
            noise = clicks + noise * np.float32(10 ** own.uniform(-2, 0))
        hiss = 10 ** own.uniform(-3, 1.5 if snr_db > 23 else -0.5)
        noise = unit(noise + rng.standard_normal(len(noise), np.float32) * np.float32(hiss))
        noise *= 10 ** (-snr_db / 20)
        voice, rest = (resample_poly(x, 1, STEP).astype("f4") for x in (clean, noise))
        high_voice, high_noise = (both_powers(x, FULL_RATE, True) / STEP for x in (clean, noise))
        return Scene(voice, voice + rest, np.ones(LENGTH, "f4")), (high_voice, high_noise)

    def carried_up(self, own: Generator, x: Floats, slopes_db: tuple[float, float]) -> Floats:
        """The slope is for each kilohertz."""
        edge = both_powers(x)[..., EDGE].sum(-1, keepdims=True) / EDGE_BINS[EDGE].sum()
        db = own.uniform(*slopes_db) * (HIGH_HZ - 7000) / 1000 + own.normal(0, 2, len(HIGH_HZ))
        flutter = lfilter([0.5], [1, -0.5], self.rng.normal(size=(BLOCKS, len(db))), axis=0)
        return edge * HIGH_BINS * 10 ** (db / 10) * np.exp(flutter * 2 / HIGH_BINS**0.5)

    def extended(self, own: Generator, setting: Setting) -> tuple[Scene, Highs]:
        rng, scene = self.rng, self.mixtures.scene(setting)
        voice = self.carried_up(own, scene.clean, (-2.5, 0))
        noise = self.carried_up(own, scene.noisy - scene.clean, (-2, 0.7))
        if own.random() < 0.25:
            bright = lfilter([1, -own.uniform(0, 1)], [1], sounds.strikes(rng))
            clicks = unit(bright) * np.float32(10 ** own.uniform(-1.9, -0.4))
            scene = scene._replace(noisy=scene.noisy + clicks)
            noise += self.carried_up(own, clicks, (-1.5, 0.7))
        return scene, (voice, noise)

    def take(self, scenes: int) -> tuple[Scene, Floats, Floats]:
        """So many scenes of one speaker in one place, as one.

        Also the band powers that are heard, and those of the voice and the noise above 8 kHz.
        """
        rng, chance, top_hz = self.rng, self.mixtures.chance, FULL_RATE
        setting, is_full = self.mixtures.setting(), chance(FULL_BAND)
        alike = (np.random.default_rng([setting.seed, 2]) for _ in range(scenes))
        parts = [self.full_band(it) if is_full else self.extended(it, setting) for it in alike]
        scene = Scene(*np.concatenate([it for it, _ in parts], 1, dtype="f4"))
        highs = np.concatenate([np.stack(it, 2) for _, it in parts], 1)
        if chance(NARROW):
            top_hz, length = rng.choice([4050, 4050, 5550, 6050]), scenes * LENGTH
            clean, noisy = (irfft(rfft(x)[: top_hz * length // RATE], length) for x in scene[:2])
            scene = Scene(clean, noisy, scene.volume)
        elif chance(BAND_LIMITED):
            top_hz = rng.choice([8000, 8000, 11000, 12000, 16000])
        low = band_powers(scene.noisy)
        low[:, INPUT_HZ > top_hz] = LEAST_POWER
        high, filtered = (highs * (HIGH_HZ < top_hz) + LEAST_POWER).astype("f4")
        return scene, np.concatenate([low, high.sum(1)], 1), filtered
