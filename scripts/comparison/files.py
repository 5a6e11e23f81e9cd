"""Quality, delay and processor time on pairs of clean and noisy speech, as Markdown tables."""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from pesq import PesqError, pesq
from pystoi import stoi

import ours
from ours import RATE, Samples
from pairs import NAMES, OURS, SCORING_RATE, UNTOUCHED, heard, pairs, read, twin
from peers import PEERS, resampled

NNNOISELESS = "RNNoise (nnnoiseless)"
SPEED_SECONDS = 60
# On a shared machine one run in several is undisturbed, so each is timed often, within a budget.
SPEED_ROUNDS = 15
SPEED_BUDGET_SECONDS = 6


def scores(name: str, path: Path) -> list[float]:
    output, clean = heard(name, path), heard(UNTOUCHED, twin(path))
    try:
        opinion = pesq(SCORING_RATE, clean, output, "wb")
    except PesqError as error:
        raise SystemExit(f"PESQ cannot score {path} ({error}); leave that pair out") from None
    target = clean * (clean @ output) / (clean @ clean)
    si_sdr = 10 * np.log10((target @ target) / (np.sum((output - target) ** 2) + 1e-20))
    return [opinion, stoi(clean, output, SCORING_RATE), float(si_sdr)]


def print_quality(sets: dict[str, list[Path]]) -> None:
    columns = ["PESQ", "STOI", "SI-SDR, dB", *(f"PESQ / STOI, {name}" for name in sets)]
    print("| |", " | ".join(columns), "|\n" + "|---" * (len(columns) + 1) + "|")
    with ProcessPoolExecutor() as pool:
        for name in NAMES:
            score = partial(scores, name)
            means = np.array([np.mean(list(pool.map(score, it)), axis=0) for it in sets.values()])
            overall = "{:.2f} | {:.3f} | {:.1f}".format(*means.mean(axis=0))
            each = " | ".join("{:.2f} / {:.3f}".format(*mean) for mean in means)
            print(f"| {name} | {overall} | {each} |", flush=True)


def seconds(name: str, samples: Samples) -> float:
    if name in OURS:
        return ours.clean(samples, RATE, OURS[name], "PCM_16")[1]
    if name == NNNOISELESS:
        return ours.nnnoiseless_seconds(samples)
    start = time.process_time()
    PEERS[name].run(samples, RATE)
    return time.process_time() - start


def print_cost(files: list[Path]) -> None:
    joined = np.concatenate([resampled(*read(path), RATE) for path in files])
    samples = np.resize(joined, SPEED_SECONDS * RATE)
    names = [*OURS, *PEERS, NNNOISELESS]
    times: dict[str, list[float]] = {name: [] for name in names}
    for name in names * SPEED_ROUNDS:
        if sum(times[name]) < SPEED_BUDGET_SECONDS:
            times[name].append(seconds(name, samples))
    best = {name: min(taken) for name, taken in times.items()}
    delays = {name: peer.aligned(samples[: 10 * RATE], RATE)[1] for name, peer in PEERS.items()}
    delays |= {name: ours.delay_ms(flags) for name, flags in OURS.items()}
    print("| | delay, ms | times real time | speed over WebRTC's |\n|---|---|---|---|")
    for name, taken in best.items():
        delay = f"{delays[name]:.0f}" if name in delays else "not measured"
        print(f"| {name} | {delay} | {SPEED_SECONDS / taken:.0f} | {best['WebRTC'] / taken:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/compare", description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--no-cost", action="store_true", help="measure quality only")
    arguments = parser.parse_args()
    names = [folder.resolve().name for folder in arguments.folders]
    if len(set(names)) < len(names):
        names = [str(folder) for folder in arguments.folders]
    sets = dict(zip(names, map(pairs, arguments.folders), strict=True))
    print_quality(sets)
    if not arguments.no_cost:
        print()
        print_cost([path for files in sets.values() for path in files])


if __name__ == "__main__":
    main()
