"""Folders of recordings, decoded once into files that all of a run's processes share."""

import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import resample_poly

from hearing import RATE, Floats

SUFFIXES = {".wav", ".flac", ".ogg", ".opus", ".mp3"}
FULL_RATE = 48000
KINDS = ["speech", "languages", "cries", "noise", "calls", "rooms", "music"]
KINDS += ["strokes/hand", "strokes/kit"]
# Of these, the recordings that reach above 8 kHz are also held at the full rate.
FULL_BAND_KINDS = ("speech", "languages", "noise")


def decode(source: Path | BinaryIO, rate: int = RATE) -> Floats:
    """The first channel of a sound file."""
    x, own_rate = soundfile.read(source, dtype="float32", always_2d=True)
    return resample_poly(x[:, 0], rate, own_rate)


def recordings(folder: Path, least_rate: int = 0) -> list[Path]:
    paths = [path for path in sorted(folder.rglob("*")) if path.suffix.lower() in SUFFIXES]
    paths = [path for path in paths if soundfile.info(path).samplerate >= least_rate]
    if not paths:
        formats = ", ".join(sorted(SUFFIXES))
        raise SystemExit(f"{folder} holds no {formats} file at {least_rate} Hz or more")
    return paths


class Clips:
    """A long recording is drawn more often, but not in proportion."""

    def __init__(self, paths: list[Path], rate: int, cache: Path) -> None:
        listing = [(str(path.relative_to(cache.parent)), path.stat().st_size) for path in paths]
        samples = cache / f"{zlib.crc32(repr(listing).encode()):08x}-{rate}.i16"
        self.names, index = [path.parent.name for path in paths], samples.with_suffix(".npy")
        if not index.exists():
            cache.mkdir(exist_ok=True)
            with samples.open("wb") as file, ThreadPoolExecutor() as pool:
                sounds = pool.map(lambda path: decode(path, rate), paths)
                clips = ((x * (30000 / (np.abs(x).max() + 1e-9))).astype("i2") for x in sounds)
                lengths = [file.write(clip.tobytes()) // 2 for clip in clips]
            np.save(index, np.cumsum([0, *lengths]))
        self.samples, self.starts = np.asarray(np.memmap(samples, "i2", "c")), np.load(index)
        odds = np.cumsum(np.sqrt(np.diff(self.starts)))
        self.odds = odds / odds[-1]

    def draw(self, rng: np.random.Generator, without: tuple[str, ...] = ()) -> NDArray[np.int16]:
        """`without` names folders that are passed over."""
        while self.names[index := np.searchsorted(self.odds, rng.random())] in without:
            pass
        return self.samples[self.starts[index] : self.starts[index + 1]]


class Corpus:
    def __init__(self, folder: Path, is_for_training: bool = True) -> None:
        """It holds a folder for each of KINDS, and gets one named decoded/."""

        def clips(kind: str, rate: int, least_rate: int) -> Clips:
            return Clips(recordings(folder / kind, least_rate), rate, folder / "decoded")

        kinds = [it for it in KINDS if is_for_training or (folder / it).exists()]
        self.kinds = {kind: clips(kind, RATE, 8000) for kind in kinds}
        wide = FULL_BAND_KINDS if is_for_training else ()
        self.full_band = {kind: clips(kind, FULL_RATE, 24000) for kind in wide}
