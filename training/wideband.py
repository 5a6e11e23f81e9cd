"""Mixtures with sound above 8 kHz.

Up there only band powers matter. Some mixtures are made at 48 kHz from full-band recordings. Most
voices in the corpus end at 8 kHz, so the others have the top of their spectrum carried on upward.
"""

import numpy as np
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
from mixtures import Mixtures, Scene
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
    def __init__(self, mixtures: Mixtures) -> None:
        self.mixtures, self.rng, self.corpus = mixtures, mixtures.rng, mixtures.corpus.full_band

    def recorded(self, clips: Clips, slowest: float) -> Floats:
        clip, speed = clips.draw(self.rng), log_uniform(self.rng, slowest, 1.1)
        starts = (self.rng.integers(len(clip)) + np.arange(STEP) * LENGTH * speed) % len(clip)
        x = np.concatenate([sounds.replay(clip, int(at), speed, len(clip)) for at in starts])
        return unit(lfilter([1, self.rng.uniform(-0.8, 0.3)], [1], x))

    def full_band(self) -> tuple[Scene, Highs]:
        rng = self.rng
        voices = self.corpus["languages" if self.mixtures.chance(0.6) else "speech"]
        clean, noise = self.recorded(voices, 0.8), self.recorded(self.corpus["noise"], 0.8)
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

    def scene(self) -> tuple[Scene, Floats, Floats]:
        """Also the band powers that are heard, and those of the voice and the noise above 8 kHz."""
        rng, chance, top_hz = self.rng, self.mixtures.chance, FULL_RATE
        scene, highs = self.full_band() if chance(FULL_BAND) else self.extended()
        if chance(NARROW):
            top_hz = rng.choice([4050, 4050, 5550, 6050])
            clean, noisy = (irfft(rfft(x)[: top_hz * LENGTH // RATE], LENGTH) for x in scene[:2])
            scene = Scene(clean, noisy, scene.volume)
        elif chance(BAND_LIMITED):
            top_hz = rng.choice([8000, 8000, 11000, 12000, 16000])
        low = band_powers(scene.noisy)
        low[:, INPUT_HZ > top_hz] = LEAST_POWER
        high, filtered = (np.stack(highs, 2) * (HIGH_HZ < top_hz) + LEAST_POWER).astype("f4")
        return scene, np.concatenate([low, high.sum(1)], 1), filtered
