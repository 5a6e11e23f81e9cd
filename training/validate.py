"""Scores checkpoints at each quality, on held-out readers, noises and rooms.

Each kind of scene is scored apart, so that a gain on one cannot hide a loss on another.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from pesq import pesq
from pystoi import stoi

import export
import sounds
from cleaning import cleaned
from corpus import Corpus
from filtering import FILTERS
from hearing import RATE, Floats
from mixtures import Mixtures
from model import Model
from reverb import heard_in
from sounds import LENGTH, TIME, unit

# For each kind: how many takes, the scenes of 6.4 s in each, and the noise's dB under the voice.
KINDS = {
    "noisy": (32, 1, (0, 5, 10, 15)),
    "reverberant": (16, 1, (15, 20, 25, 30)),
    "quiet": (8, 3, (25, 30, 35, 40)),
    "tones": (4, 3, (12, 15, 20, 30)),
}
OPENING = np.clip((TIME - 0.6) * 40, 0, 1) * np.clip((TIME[-1] - TIME) * 40, 0, 1)


def take(mixtures: Mixtures, kind: str, index: int) -> tuple[Floats, Floats]:
    """Plain speech with a studio's hush, and the same with its noise."""
    rng, (_, scenes, levels_db) = mixtures.rng, KINDS[kind]
    speaker, late = mixtures.draw("speech"), np.zeros(1, "f4")
    clean = unit(np.concatenate([mixtures.spoken(speaker, 1.0) * OPENING for _ in range(scenes)]))
    if kind == "tones":
        noise = unit(sounds.hum(rng)) + 0.05 * unit(sounds.hiss(rng))
    else:
        noise = sounds.ordinary_room(rng) if kind == "quiet" else mixtures.recorded()
    if kind == "reverberant":
        clean, late = heard_in(mixtures.rooms.draw(rng), clean)
    noise = np.tile(unit(noise), scenes) * 10 ** (-levels_db[index % len(levels_db)] / 20)
    clean = clean + 0.001 * rng.standard_normal(scenes * LENGTH)
    return clean, clean + late + noise


def scores(model: Model, clean: Floats, noisy: Floats) -> list[list[float]]:
    pairs = [(clean[: len(sound)], sound) for sound in cleaned(noisy, model).values()]
    return [[pesq(RATE, *pair, "wb"), stoi(*pair, RATE)] for pair in pairs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the validation/ of gather.py")
    parser.add_argument(
        "checkpoints", type=Path, nargs="*", help="in place of the built-in weights"
    )
    args = parser.parse_args()
    torch.set_num_threads(1)
    model, corpus = export.decode(export.BUILT_IN.read_bytes()), Corpus(args.corpus, False)
    for path in args.checkpoints:
        model = export.with_checkpoint(model, path)
    print("PESQ / STOI".ljust(12), *(quality.ljust(15) for quality in FILTERS))
    for seed, (kind, (count, *_)) in enumerate(KINDS.items()):
        mixtures = Mixtures(corpus, np.random.default_rng(seed))
        takes = (take(mixtures, kind, index) for index in range(count))
        means = np.mean([scores(model, *it) for it in takes], 0)
        print(kind.ljust(12), *("{:.3f} / {:.4f} ".format(*it) for it in means), flush=True)


if __name__ == "__main__":
    main()
