"""Scores checkpoints at each quality, on held-out readers, noises and rooms."""

import argparse
from pathlib import Path

import numpy as np
import torch
from pesq import pesq
from pystoi import stoi

import export
from cleaning import cleaned
from corpus import Corpus
from filtering import FILTERS
from hearing import RATE
from mixtures import Mixtures, Scene
from reverb import heard_in
from sounds import LENGTH, TIME, unit

SCENES = 64


def scene(mixtures: Mixtures, index: int) -> Scene:
    """Plain speech with a studio's hush, at 0 to 15 dB. Every fourth is in a room."""
    rng = mixtures.rng
    clean = unit(mixtures.voice(1, 1) * np.clip((TIME - 0.6) * 40, 0, 1))
    noise = unit(mixtures.recorded()) * 10 ** (-(index // 4 % 4) * 5 / 20)
    if index % 4 == 3:
        clean, late = heard_in(mixtures.rooms.draw(rng), clean)
        noise = noise / 3 + late
    clean = clean + 0.002 * rng.standard_normal(LENGTH)
    return Scene(clean, clean + noise, np.ones(LENGTH))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the validation/ of gather.py")
    parser.add_argument(
        "checkpoints", type=Path, nargs="*", help="in place of the built-in weights"
    )
    args = parser.parse_args()
    torch.set_num_threads(1)
    model, mixtures = (
        export.decode(export.BUILT_IN.read_bytes()),
        Mixtures(Corpus(args.corpus, is_for_training=False), np.random.default_rng(1)),
    )
    for path in args.checkpoints:
        model = export.with_checkpoint(model, path)
    scores = []
    for mixture in (scene(mixtures, index) for index in range(SCENES)):
        for sound in cleaned(mixture.noisy, model).values():
            clean = mixture.clean[: len(sound)]
            scores.append([pesq(RATE, clean, sound, "wb"), stoi(clean, sound, RATE)])
    for quality, row in zip(FILTERS, np.reshape(scores, (SCENES, 3, 2)).mean(0)):
        print(f"{quality}: PESQ {row[0]:.3f}, STOI {row[1]:.4f}")


if __name__ == "__main__":
    main()
