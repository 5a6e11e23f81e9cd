"""What most microphones hear: a good voice for 20 s, over a little hiss, a fan, hum or a whine.

Each kind has four takes, made from the voices in FOLDER/clean. Beside its PESQ stands the least
fall of any take: of the noise between sentences, or of the tones while the voice speaks.
"""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pesq import pesq
from scipy.ndimage import minimum_filter1d, uniform_filter1d
from scipy.signal import lfilter

from ours import RATE, Samples
from pairs import NAMES, SCORING_RATE, denoised, pairs, read, twin
from peers import resampled

TIME = np.arange(20 * RATE) / RATE
LEVEL, PAUSE_SECONDS, SETTLED_SECONDS = 0.04, 0.5, 5
SNRS_DB = (25, 30, 35, 40)
# The fundamental, how far it wanders in Hz, its harmonics, and their level under the voice in dB.
TONES = (
    (50, 0.02, range(1, 13), 12),
    (60, 0.02, range(1, 60, 2), 15),
    (4200, 0.2, range(1, 4, 2), 20),
    (15734, 0.2, range(1, 2), 20),
)
KINDS = ("nothing added", "hiss", "a fan", "tones")


class Take(NamedTuple):
    voice: Samples
    noise: Samples
    # Of each tone.
    phases: list[Samples]


def talk(files: list[Path]) -> Samples:
    parts = []
    for x in (resampled(*read(twin(path)), RATE) for path in files):
        loud = np.flatnonzero(uniform_filter1d(x * x, RATE // 50) > np.mean(x * x) * 0.03)
        x = x[max(0, loud[0] - RATE // 8) : loud[-1] + RATE // 8]
        fade = np.minimum(1, np.minimum(np.arange(len(x)), np.arange(len(x))[::-1]) / 480)
        parts += [np.zeros(int(PAUSE_SECONDS * RATE)), x * fade * LEVEL / x.std()]
    return np.resize(np.concatenate(parts), len(TIME))


def under(x: Samples, db: float) -> Samples:
    return x * LEVEL * 10 ** (-db / 20) / x.std()


def takes(files: list[Path]) -> Iterator[Take]:
    """One of each kind, four times."""
    for index, (hz, wander_hz, harmonics, db) in enumerate(TONES):
        rng, voice = np.random.default_rng(index), talk(files[index % len(files) :: len(TONES)])
        white = rng.normal(size=len(TIME))
        fan = lfilter([1], [1, -0.95], white)
        phase = 2 * np.pi * hz * TIME + wander_hz * 23 * np.sin(2 * np.pi * TIME / 23)
        phases = [k * phase + rng.uniform(0, 6) for k in harmonics]
        tones = np.sum([np.sin(it) / k**0.5 for k, it in zip(harmonics, phases)], 0)
        yield Take(voice, 0 * voice, [])
        yield Take(voice, under(white, SNRS_DB[index]), [])
        yield Take(voice, under(fan, SNRS_DB[-1 - index]), [])
        yield Take(voice, under(tones, db) + under(fan, 40), phases)


def fall_db(take: Take, output: Samples) -> float:
    is_settled = TIME > SETTLED_SECONDS
    if not take.phases:
        pauses = is_settled & minimum_filter1d(take.voice == 0, RATE // 10)
        before, after = (np.sum(x[pauses] ** 2) + 1e-20 for x in (take.noise, output))
        return float(10 * np.log10(before / after))
    is_loud = uniform_filter1d(take.voice**2, RATE // 50) > 0.1 * LEVEL**2
    speaks = uniform_filter1d(1.0 * (is_settled & is_loud), RATE // 50)

    def powers(x: Samples) -> Samples:
        return np.array([abs(np.sum(speaks * x * np.exp(-1j * it))) ** 2 for it in take.phases])

    # A canceller takes the voice's own share at a tone too, so the less of two readings counts.
    left = np.minimum(powers(output), powers(output - take.voice))
    return float(10 * np.log10(powers(take.noise).sum() / left.sum()))


def scores(name: str, take: Take) -> tuple[float, float]:
    output = denoised(name, take.voice + take.noise, RATE)
    voice, heard = (resampled(x, RATE, SCORING_RATE) for x in (take.voice, output))
    return pesq(SCORING_RATE, voice, heard, "wb"), fall_db(take, output)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/compare --ordinary", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--only", action="append", choices=NAMES, help="may be given again")
    arguments = parser.parse_args()
    every = list(takes(pairs(arguments.folder)))
    print("| |", " | ".join(KINDS), "|\n" + "|---" * (len(KINDS) + 1) + "|")
    with ProcessPoolExecutor() as pool:
        for name in arguments.only or NAMES:
            rows = np.reshape(list(pool.map(partial(scores, name), every)), (-1, len(KINDS), 2))
            (alone, *opinions), (_, *falls) = rows[..., 0].mean(0), rows[..., 1].min(0)
            cells = (f"{opinion:.2f} / {fall:.0f} dB" for opinion, fall in zip(opinions, falls))
            print(f"| {name} | {alone:.2f} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
