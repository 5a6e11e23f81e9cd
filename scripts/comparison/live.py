"""Delay, gaps, processor time and memory from microphone to speaker. It runs inside scripts/rig."""

import argparse
import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from ours import BUILT, PROGRAM, RATE, ROOT, Samples

WINDOW = RATE // 2
TAPER = np.hanning(WINDOW)
LONGEST_DELAY = RATE
GAP = RATE // 500
OURS = [*PROGRAM, "--quiet", "--mu", "0.5", "--window", "30"]
COLUMNS = ("delay, ms", "longest", "gaps", "slips", "CPU, % of a core", "memory, MB")
CASES = {
    "tdc-live": OURS,
    "cpal wire through ALSA, 20 ms": [str(BUILT / "examples/wire"), "20"],
}


@contextmanager
def running(command: list[str], output: int = subprocess.DEVNULL) -> Iterator[int]:
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output) as process:
        try:
            yield process.pid
        finally:
            process.terminate()


def processor_seconds(pid: int) -> float:
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9


def peak_megabytes(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1000


def delay_ms(mic: Samples, speaker: Samples, start: int) -> float:
    size = 1 << 17
    cross = np.fft.rfft(speaker[start : start + WINDOW + LONGEST_DELAY], size)
    # Untapered, the edges of the two stretches would match each other at no delay.
    cross *= np.fft.rfft(mic[start : start + WINDOW] * TAPER, size).conj()
    likeness = np.fft.irfft(cross / (np.abs(cross) + 1e-12) ** 0.8)
    return 1000 * int(np.argmax(likeness[:LONGEST_DELAY])) / RATE


def measure(commands: dict[str, list[str]], sound: Path, settling: int) -> None:
    """One or two programs at once. The second plays on the speaker `aside`."""
    listen = ["parec", "-d", "desk.monitor", "--format=float32le", f"--rate={RATE}", "--channels=3"]
    listen += ["--channel-map=left,right,center", "--latency-msec=20"]
    with tempfile.TemporaryFile() as heard:
        with ExitStack() as stack:
            stack.enter_context(running(listen, heard.fileno()))
            sinks = zip(([], ["env", "PULSE_SINK=aside"]), commands.values())
            pids = [stack.enter_context(running(sink + command)) for sink, command in sinks]
            time.sleep(1.5)
            start, before = time.monotonic(), np.array([processor_seconds(pid) for pid in pids])
            subprocess.run(["paplay", "-d", "room", sound], check=True)
            shares = ([processor_seconds(pid) for pid in pids] - before) / (
                time.monotonic() - start
            )
            memories = [peak_megabytes(pid) for pid in pids]
        heard.seek(0)
        samples = np.fromfile(heard, "<f4")
    mic, *speakers = samples[: len(samples) // 3 * 3].reshape(-1, 3).T
    for name, speaker, share, memory in zip(commands, speakers, shares, memories):
        timing = timing_of(mic, speaker, settling)
        print(f"| {name} | {timing} | {100 * share:.2f} | {memory:.0f} |", flush=True)


def timing_of(mic: Samples, speaker: Samples, settling: int) -> str:
    first, last = np.flatnonzero(mic)[[0, -1]] + [settling * RATE, -LONGEST_DELAY]
    windows = [slice(at, at + WINDOW) for at in range(first, last - WINDOW, WINDOW)]
    # Where only noise went in, too little comes out to be timed. Nor is a word at the edge enough.
    spoken = [it for it in windows if (TAPER * speaker[it]).std() > 0.5 * (TAPER * mic[it]).std()]
    delays = [delay_ms(mic, speaker, it.start) for it in spoken]
    edges = np.flatnonzero(np.diff(np.r_[0, speaker[first:last] == 0, 0])).reshape(-1, 2)
    gaps, slips = np.sum(np.diff(edges) >= GAP), np.sum(np.abs(np.diff(delays)) > 2)
    return f"{np.median(delays):.1f} | {np.max(delays):.1f} | {gaps} | {slips}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/compare --live", description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="how long to listen to each")
    parser.add_argument(
        "--busy", action="store_true", help="keep every core busy, and run both at once"
    )
    arguments = parser.parse_args()
    if arguments.seconds < 5:
        parser.error("--seconds must be at least 5")
    settling = 30 if arguments.busy else 1
    clip, rate = soundfile.read(ROOT / "assets/demo.wav")
    print(f"| | {' | '.join(COLUMNS)} |\n" + "|---" * (len(COLUMNS) + 1) + "|")
    with tempfile.NamedTemporaryFile(suffix=".wav") as sound, ExitStack() as load:
        soundfile.write(
            sound.name, np.resize(clip, (settling + arguments.seconds + 1) * rate), rate
        )
        for _ in os.sched_getaffinity(0) if arguments.busy else ():
            load.enter_context(running(["sha256sum", "/dev/zero"]))
        for commands in [CASES] if arguments.busy else ({name: it} for name, it in CASES.items()):
            measure(commands, Path(sound.name), settling)


if __name__ == "__main__":
    main()
