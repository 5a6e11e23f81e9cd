"""Folders of recordings, held in memory at the training rate."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import resample_poly

from hearing import RATE, Floats

SUFFIXES = {".wav", ".flac", ".ogg", ".mp3"}


def decode(source: Path | BinaryIO) -> Floats:
    """The first channel of a sound file."""
    x, rate = soundfile.read(source, dtype="float32", always_2d=True)
    return resample_poly(x[:, 0], RATE, rate)


class Corpus:
    """Every recording under a folder. A long one is drawn more often, but not in proportion."""

    def __init__(self, folder: Path) -> None:
        self.clips: list[NDArray[np.int16]] = []
        for path in sorted(folder.rglob("*")):
            if path.suffix.lower() in SUFFIXES and (x := decode(path)).any():
                self.clips.append((x * (30000 / np.abs(x).max())).astype("i2"))
        if not self.clips:
            raise SystemExit(f"{folder} holds no sound in {', '.join(sorted(SUFFIXES))} files")
        odds = np.cumsum(np.sqrt([len(clip) for clip in self.clips]))
        self.odds = odds / odds[-1]

    def draw(self, rng: np.random.Generator) -> NDArray[np.int16]:
        return self.clips[np.searchsorted(self.odds, rng.random())]
