"""Scores a checkpoint of the fine stage on held-out readers, noises and rooms."""

import argparse
from pathlib import Path

import numpy as np
import torch
from pesq import pesq
from pystoi import stoi

import export
from fine_examples import Example, cleaned, examples
from hearing import RATE
from mixtures import Mixtures, Scene
from reverb import heard_in
from sounds import LENGTH, TIME, unit

SCENES = 64
FLOOR = 10 ** (-30 / 20)


def scene(mixtures: Mixtures, index: int) -> Scene:
    """Plain speech with a studio's hush, at 0 to 15 dB. Every fourth is in a room."""
    rng = mixtures.rng
    clean = unit(mixtures.voice(1, 1) * np.clip((TIME - 0.6) * 40, 0, 1))
    noise = unit(mixtures.recorded_noise()) * 10 ** (-(index // 4 % 4) * 5 / 20)
    if index % 4 == 3:
        clean, late = heard_in(mixtures.rooms.draw(rng), clean)
        noise = noise / 3 + late
    clean = clean + 0.002 * rng.standard_normal(LENGTH)
    return Scene(clean, clean + noise, np.ones(LENGTH))


@torch.no_grad()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the validation/ of gather.py")
    parser.add_argument("checkpoint", type=Path, nargs="?", help="else the built-in weights")
    args = parser.parse_args()
    torch.set_num_threads(1)
    model, mixtures = export.decode(export.BUILT_IN.read_bytes()), Mixtures(args.corpus, 1)
    first, _, fine = export.with_checkpoint(model, args.checkpoint) if args.checkpoint else model
    scenes, scores = [scene(mixtures, index) for index in range(SCENES)], []
    for mixture, example in zip(scenes, examples(scenes, first)):
        batch = Example(*(v[:, None] for v in example))
        entered, y, _ = fine(batch.x, batch.context)
        for index, head in enumerate(fine.heads):
            sound = cleaned(head(batch.x, entered, y)[0], batch, index, FLOOR)[0].numpy()
            clean = mixture.clean[: len(sound)]
            scores.append([pesq(RATE, clean, sound, "wb"), stoi(clean, sound, RATE)])
    for quality, row in zip(("high", "best"), np.reshape(scores, (SCENES, 2, 2)).mean(0)):
        print(f"{quality}: PESQ {row[0]:.3f}, STOI {row[1]:.4f}")


if __name__ == "__main__":
    main()
