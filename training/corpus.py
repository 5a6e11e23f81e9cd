"""Folders of recordings, held in memory at one sample rate."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import resample_poly

from hearing import RATE, Floats

SUFFIXES = {".wav", ".flac", ".ogg", ".mp3"}
FULL_RATE = 48000


def decode(source: Path | BinaryIO, rate: int = RATE) -> Floats:
    """The first channel of a sound file."""
    x, own_rate = soundfile.read(source, dtype="float32", always_2d=True)
    return resample_poly(x[:, 0], rate, own_rate)


def recordings(folder: Path) -> list[Path]:
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix.lower() in SUFFIXES]
    if not paths:
        raise SystemExit(f"{folder} holds no sound in {', '.join(sorted(SUFFIXES))} files")
    return paths


class Corpus:
    """A long recording is drawn more often, but not in proportion."""

    def __init__(self, paths: list[Path], rate: int = RATE) -> None:
        sounds = (decode(path, rate) for path in paths)
        self.clips = [(x * (30000 / np.abs(x).max())).astype("i2") for x in sounds if x.any()]
        odds = np.cumsum(np.sqrt([len(clip) for clip in self.clips]))
        self.odds = odds / odds[-1]

    def draw(self, rng: np.random.Generator) -> NDArray[np.int16]:
        return self.clips[np.searchsorted(self.odds, rng.random())]
