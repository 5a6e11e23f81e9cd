"""Makes a corpus of a given size, to carry to a machine with a GPU. train.py reads it as it is.

Sound becomes Opus. Every recording is kept, and the long ones are cut short.
"""

import argparse
from pathlib import Path

import numpy as np
import soundfile

from corpus import FULL_RATE, KINDS, decode, recordings
from hearing import RATE

# Each kind's share of the size. Rooms and strokes are tiny, and stay whole and lossless.
SHARES = {"speech": 0.41, "languages": 0.25, "noise": 0.22, "music": 0.07}
SHARES |= {"calls": 0.03, "cries": 0.02}
# What libsndfile's Opus spans from one end of its compression level to the other.
MOST_KBPS, LEAST_KBPS = 256, 6
HEADER_BYTES = 1000
ROOM_SECONDS = 0.8


def longest(seconds: list[float], total: float) -> float:
    """The length to cut recordings to, so that they come to the total."""
    lengths = np.sort(seconds)
    cuts = (total - np.r_[0, np.cumsum(lengths)[:-1]]) / np.arange(len(lengths), 0, -1)
    return float(cuts.max())


def pack(source: Path, target: Path, seconds: float, kbps: float) -> None:
    rate = FULL_RATE if soundfile.info(source).samplerate >= 24000 else RATE
    x, length = decode(source, rate), int(seconds * rate)
    start, level = max(0, len(x) - length) // 2, (MOST_KBPS - kbps) / (MOST_KBPS - LEAST_KBPS)
    x = x[start : start + length]
    soundfile.write(target, x, rate, "OPUS", format="OGG", compression_level=level)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the train/ of gather.py")
    parser.add_argument("out", type=Path)
    parser.add_argument("--megabytes", type=float, default=55)
    parser.add_argument("--kbps", type=float, default=24)
    args = parser.parse_args()

    def place(path: Path, suffix: str) -> Path:
        target = (args.out / path.relative_to(args.corpus)).with_suffix(suffix)
        target.parent.mkdir(parents=True, exist_ok=True)
        return target

    left = args.megabytes * 1e6
    for path in (
        it for kind in KINDS if kind not in SHARES for it in recordings(args.corpus / kind)
    ):
        soundfile.write(
            target := place(path, ".flac"), decode(path)[: int(ROOM_SECONDS * RATE)], RATE
        )
        left -= target.stat().st_size
    for kind, share in SHARES.items():
        paths = recordings(args.corpus / kind)
        total = (left * share - HEADER_BYTES * len(paths)) / (args.kbps * 125)
        if total < len(paths) / 4:
            raise SystemExit(
                f"{args.megabytes} MB is too little for the {len(paths)} files of {kind}"
            )
        seconds = longest([soundfile.info(path).duration for path in paths], total)
        for path in paths:
            pack(path, place(path, ".opus"), seconds, args.kbps)
        print(f"{kind}: {len(paths)} files of at most {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()
