"""wheel_speed.py PROGRAM: the installed wheel's speed, as a share of the program's on one file.

The two take turns, and each one's best turn counts, so that a noisy machine weighs on both alike.
"""

import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import tdc_live

TURNS, REPEATS, RATE = 7, 6, 48000
DEMO = Path(__file__).resolve().parents[2] / "assets/demo.wav"


def main() -> None:
    samples = np.tile(np.fromfile(DEMO, "<i2", offset=44), REPEATS)
    with tempfile.TemporaryDirectory() as folder:
        samples.tofile(f"{folder}/in.raw")
        line = [sys.argv[1], "clean", f"{folder}/in.raw", f"{folder}/out.raw", "--quiet", "--force"]
        for quality in ("fast", "high", "best"):
            flags = ["--raw", "s16le", "--rate", str(RATE), "--quality", quality]
            ways: list[Callable[[], object]] = [
                partial(subprocess.check_call, [*line, *flags]),
                partial(tdc_live.denoise, samples, RATE, quality=quality),
            ]
            times = [[timeit.timeit(way, number=1) for way in ways] for _ in range(TURNS)]
            program, wheel = np.min(times, 0)
            print(f"{quality}: {program / wheel:.2f}")


if __name__ == "__main__":
    main()
