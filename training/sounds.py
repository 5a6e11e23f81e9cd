"""Sounds that are made up, and the changes that make one recording stand for many."""

import numpy as np
from numba import njit
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.fft import irfft, rfft
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, istft, lfilter, oaconvolve, sosfilt, stft

from hearing import RATE, Floats

# Long enough for a held note to outlast the noise tracker's memory.
LENGTH = 64 * RATE // 10
TIME = (np.arange(LENGTH) / RATE).astype("f4")
FORMANTS_HZ = ((280, 850), (900, 2300), (2400, 3100), (3300, 4200))


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def unit(x: Floats) -> Floats:
    x = x.astype("f4", copy=False)
    return x / np.float32(np.sqrt(x @ x / len(x)) + 1e-9)


@njit(fastmath=True, cache=True)
def replay(x: NDArray[np.int16], start: int, speed: float, period: int) -> Floats:
    """A recording at another speed, which starts again every `period` of its samples."""
    out, at, f = np.zeros(LENGTH, np.float32), float(start), np.float32
    for i in range(LENGTH):
        k = int(at)
        if 1 <= k < len(x) - 2:
            t, a, b, c, d = f(at - k), f(x[k - 1]), f(x[k]), f(x[k + 1]), f(x[k + 2])
            bend = f(2) * a - f(5) * b + f(4) * c - d + t * (f(3) * (b - c) + d - a)
            out[i] = b + f(0.5) * t * (c - a + t * bend)
        at += speed - period * (at + speed >= period)
    return out


def wander(rng: Generator, db: float, knots: int) -> Floats:
    """A gain that drifts at random."""
    coarse = np.interp(TIME[::8], np.linspace(0, TIME[-1], knots), rng.normal(0, db, knots))
    return np.repeat(np.exp(coarse.astype("f4") * np.float32(0.1151)), 8)


def coloured(rng: Generator, x: Floats, depth: float) -> Floats:
    """As by another microphone: a broad tilt, and more or less bass."""
    a, b, c, d = rng.uniform(-depth, depth, 4)
    shelf = [1, -rng.uniform(0.7, 1), 0, 1, -rng.uniform(0.7, 0.99), 0]
    return sosfilt(np.array([[1, a, b, 1, c, d], shelf], "f4"), x.astype("f4", copy=False))


def equalised(rng: Generator, x: Floats, db: float) -> Floats:
    """Three peaks or dips of up to `db`, the first of them in the bass."""
    sections = []
    for low, high in ((60, 250), (200, 2000), (1000, 7000)):
        omega = 2 * np.pi * log_uniform(rng, low, high) / RATE
        gain, alpha = 10 ** (rng.uniform(-db, db) / 40), np.sin(omega) / rng.uniform(1, 3)
        b, a = ([1 + side, -2 * np.cos(omega), 1 - side] for side in (alpha * gain, alpha / gain))
        sections.append(np.r_[b, a] / a[0])
    return sosfilt(np.array(sections, "f4"), x)


def echoed(rng: Generator, x: Floats, wet_db: float) -> Floats:
    size = int(rng.uniform(0.1, 0.5) * RATE)
    tail = rng.standard_normal(size, np.float32) * np.exp(-7 * np.arange(size, dtype="f4") / size)
    tail *= 10 ** (wet_db / 20) / np.linalg.norm(tail)
    tail[:40], tail[0] = 0, 1
    return oaconvolve(x, tail)[:LENGTH]


def played(cycle: Floats, hz: Floats) -> Floats:
    """One period of a wave, repeated at a pitch that may change."""
    return cycle[(np.cumsum(hz, dtype="f8") * (len(cycle) / RATE)).astype(int) % len(cycle)]


def sung(rng: Generator) -> Floats:
    """A held vowel: pulses, from dead steady to unsteady, through formants."""
    unsteady = rng.choice([0, 0.3, 1, 1])
    vibrato = unsteady * rng.uniform(0, 0.03) * np.sin(2 * np.pi * rng.uniform(4, 7) * TIME)
    note = log_uniform(rng, rng.choice([85, 85, 280]), 700)
    hz = note * (1 + vibrato) * wander(rng, 0.15 * unsteady, 6)
    hz *= wander(rng, unsteady * rng.uniform(0.01, 0.05), 300)
    harmonics = np.arange(1, int(rng.choice([4000, 7800, 7800]) / hz.max()) + 1)
    x = played(irfft(np.r_[0, harmonics ** -rng.uniform(0, 1.6)], 8192), hz)
    x += rng.standard_normal(LENGTH) * x.std() * 10 ** rng.uniform(-3.5, -1.7)
    formants = np.array([rng.uniform(*span) for span in FORMANTS_HZ]) * rng.uniform(0.95, 1.2)
    if rng.random() < 0.4:
        # Singers tune the first formant to a harmonic, which leaves almost a pure tone.
        formants[0] = note * max(1, round(formants[0] / note)) * rng.uniform(0.95, 1.05)
    for formant in formants[: rng.integers(3, 5)]:
        radius = np.exp(-np.pi * rng.uniform(60, 260) / RATE)
        x = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * formant / RATE), radius**2], x)
    return unit(x * wander(rng, 0.4 * unsteady, 160))


def whispered(rng: Generator, voice: Floats) -> Floats:
    """A voice's envelope, with breath in place of its pitch."""
    hz, _, z = stft(voice, RATE, nperseg=256)
    envelope = np.sqrt(uniform_filter1d(np.abs(z) ** 2, 5, axis=0).clip(0))
    envelope *= np.minimum(1, hz / rng.uniform(300, 1300))[:, None] ** 2
    return unit(istft(envelope * np.exp(2j * np.pi * rng.random(z.shape)), RATE)[1][:LENGTH])


def shouted(rng: Generator, voice: Floats) -> Floats:
    """Brighter, and driven into the microphone's limit."""
    bright = unit(lfilter([1, -rng.uniform(0.5, 0.95)], [1], voice))
    return unit(np.tanh(bright * rng.uniform(0.1, 0.8)))


def hiss(rng: Generator) -> Floats:
    places = np.log1p(np.arange(LENGTH // 2 + 1) / 200)
    tilt = np.interp(places, np.linspace(0, 5.5, 12), np.cumsum(rng.normal(-2, 5, 12)))
    shape = (10 ** (tilt * rng.choice([0, 0.5, 1, 1]) / 20)).astype("f4")
    x = irfft(rfft(rng.standard_normal(LENGTH, np.float32)) * shape)
    return x * wander(rng, rng.uniform(0, 3) * rng.integers(2), int(rng.integers(2, 60)))


def rumble(rng: Generator) -> Floats:
    """Wind, traffic or an engine room."""
    low_pass = butter(rng.integers(2, 5), log_uniform(rng, 50, 220), fs=RATE, output="sos")
    return sosfilt(low_pass, rng.standard_normal(LENGTH)) * wander(rng, rng.uniform(0, 3), 12)


def hum(rng: Generator) -> Floats:
    """From a dull hum to a bright buzz."""
    harmonics = np.arange(2, rng.choice([12, 31, 31, 64]))
    strengths = rng.normal(size=len(harmonics)) * harmonics ** -rng.uniform(0, 1.5)
    cycle = irfft(np.r_[0, strengths], 4096)
    hz = rng.choice([50, 60, 50, 60, 100, 120, rng.uniform(20, 90)])
    return played(cycle, hz * wander(rng, rng.choice([0, 0, 0.5]), 6))


def tones(rng: Generator) -> Floats:
    """A hum or a whine."""
    whine = np.sin(2 * np.pi * log_uniform(rng, 800, 7500) / RATE * np.arange(LENGTH))
    return unit(hum(rng) if rng.random() < 0.7 else whine)


def ordinary_room(rng: Generator) -> Floats:
    """A preamplifier's hiss or a fan, and at times a hum or a whine."""
    pole = rng.choice([0, rng.uniform(0, 0.98)])
    x = unit(hiss(rng) if rng.random() < 0.4 else lfilter([1], [1, -pole], rng.normal(size=LENGTH)))
    if rng.random() < 0.2:
        x = x + tones(rng) * log_uniform(rng, 0.1, 3)
    return unit(x)


def beeps(rng: Generator) -> Floats:
    notes = log_uniform(rng, 600, 4000) * np.exp(rng.normal(0, 0.2, 3))
    notes *= rng.random(3) < [1, 0.3, 0.5]
    hz = notes[(TIME * rng.uniform(2, 16) + rng.random()).astype(int) % 3]
    hz = hz * wander(rng, rng.choice([0, 0, 1]), 16)
    phase = 2 * np.pi * (np.cumsum(hz, dtype="f8") / RATE % 1).astype("f4")
    partials = [np.sin(k * phase) * (k * hz < 7800) * rng.random() ** k for k in range(1, 5)]
    return np.sum(partials, 0) * (hz > 0)


def ringing(rng: Generator) -> Floats:
    """A telephone or an alarm: one to three tones, on and off, that may warble."""
    hz = log_uniform(rng, 330, 3300) * np.r_[1, rng.uniform(1.03, 1.6, rng.integers(3))]
    warble = 1 + rng.choice([0, 0, 0.15]) * (TIME * rng.uniform(8, 25) % 1 < 0.5)
    cycle = irfft(np.r_[0, 1, rng.random(2) * rng.choice([0, 0.4]) * (hz.max() < 2200)], 4096)
    is_on = (TIME / log_uniform(rng, 0.25, 4) + rng.random()) % 1 < rng.uniform(0.3, 0.8)
    return np.sum([played(cycle, tone * warble) for tone in hz], 0) * is_on


def music(rng: Generator) -> Floats:
    """Several parts at once, plucked or bowed, on the notes of one scale."""
    beat, root, out = rng.uniform(0.15, 0.6), log_uniform(rng, 55, 110), np.zeros(LENGTH, "f4")
    for octave in rng.integers(0, 4, rng.integers(3, 6)):
        beats = TIME / np.float32(beat * rng.choice([1, 2, 4]))
        notes = root * 2 ** (octave + rng.choice([0, 2, 4, 5, 7, 9, 11], 50) / 12)
        partials = np.arange(1, min(40, int(7800 / notes.max())) + 1)
        timbre = partials ** -rng.uniform(0.7, 2.2) * rng.uniform(0.3, 1, len(partials))
        along = beats % 1
        swell = np.minimum(1, np.minimum(along * rng.uniform(5, 100), (1 - along) * 30))
        wave = played(irfft(np.r_[0, timbre], 4096), notes[beats.astype(int)])
        out += unit(wave * swell * np.exp(-along * rng.choice([0, 1, 4]))) * rng.uniform(0.4, 1)
    return echoed(rng, out, rng.uniform(-10, 5))


@njit(fastmath=True, cache=True)
def struck(seed: int, count: int, ring_seconds: float, highest_hz: float, modes: int) -> Floats:
    """Keys, clicks, knocks and clinks: a burst and a few resonances, struck again and again."""
    np.random.seed(seed)
    out = np.zeros(LENGTH, np.float32)
    pitches = np.exp(np.random.uniform(np.log(60), np.log(highest_hz), modes))
    for _ in range(count):
        at, force = np.random.randint(LENGTH), np.exp(np.random.normal(0, 0.6))
        fade = np.exp(-1 / (RATE * np.random.uniform(0.001, 0.012)))
        burst = force * np.random.uniform(0.3, 3)
        for i in range(at, min(LENGTH, at + 600)):
            burst *= fade
            out[i] += burst * (np.random.random() - 0.5)
        for hz in pitches:
            life = ring_seconds * np.random.uniform(0.3, 1.5)
            omega = 2 * np.pi * min(7800, hz * np.random.uniform(0.9, 1.1))
            turn, z = np.exp((1j * omega - 1 / life) / RATE), force * np.random.random() + 0j
            for i in range(at, min(LENGTH, at + int(6 * life * RATE))):
                z *= turn
                out[i] += z.imag
    return out


def strikes(rng: Generator) -> Floats:
    ring_seconds, modes = log_uniform(rng, 0.002, 0.06), rng.choice([0, 2, 5, 5])
    return struck(rng.integers(1 << 30), rng.integers(3, 64), ring_seconds, 7000, modes)


def knocks(rng: Generator) -> Floats:
    """On a desk or a microphone's stand: low, and dull."""
    ring_seconds, highest_hz = log_uniform(rng, 0.006, 0.07), log_uniform(rng, 150, 1200)
    modes = rng.choice([1, 2, 3, 5, 12])
    x = struck(rng.integers(1 << 30), rng.integers(3, 20), ring_seconds, highest_hz, modes)
    cutoff_hz = log_uniform(rng, highest_hz, 6000)
    return lfilter(*butter(rng.integers(1, 4), cutoff_hz, fs=RATE), x).astype("f4")


def blows(rng: Generator) -> Floats:
    """Noise that dies away through a resonance, as from a door or a box."""
    onsets = np.zeros(LENGTH)
    onsets[rng.integers(LENGTH, size=rng.integers(4, 16))] = 1
    envelope = lfilter([1], [1, -np.exp(-1 / RATE / log_uniform(rng, 0.008, 0.06))], onsets)
    hz, burst = log_uniform(rng, 70, 900), rng.standard_normal(LENGTH)
    radius = np.exp(-np.pi * hz / rng.uniform(1.5, 8) / RATE)
    ring = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hz / RATE), radius**2], burst)
    return unit((unit(ring) + burst * log_uniform(rng, 0.02, 0.6)) * envelope)


def slam(rng: Generator) -> Floats:
    """One heavy blow early on, with a peak power of about 1."""
    since = TIME - np.float32(rng.uniform(0.2, 3))
    envelope = np.exp(-np.abs(since) / np.float32(rng.uniform(0.02, 0.15))) * (since > 0)
    return unit(lfilter([1], [1, -rng.uniform(0, 0.98)], rng.standard_normal(LENGTH))) * envelope
