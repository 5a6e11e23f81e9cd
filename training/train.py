"""Trains the network on one core, mixing its examples as it goes.

Run again with the same CHECKPOINT, it goes on from where it stopped.
"""

import argparse
import copy
import os
import time
from pathlib import Path

# Before NumPy loads: its idle threads would spin on every other core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import torch

import export
from corpus import Corpus
from examples import batches
from losses import NAMES, losses
from network import Network, State
from optimiser import Optimiser
from rooms import Rooms

WARM_STEPS = 50
# The rate is held for this share of the steps, and then falls to almost nothing.
HELD = 0.3
# What is exported is a running mean of the weights over about this many steps.
AVERAGED_STEPS = 300
SAVE_STEPS = 200


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    add = parser.add_argument
    add("speech", type=Path, help="a folder of clean speech")
    add("noise", type=Path, help="a folder of noise")
    add("checkpoint", type=Path)
    add("--steps", type=int, default=20000, help="in all")
    add("--start", type=Path, help="exported weights to begin with, in place of random ones")
    add("--width", type=int, default=160, help="a multiple of 32, up to 512")
    add("--depth", type=int, default=2, help="recurrent layers")
    add("--batch", type=int, default=16)
    add("--rate", type=float, default=8e-4)
    add("--mix", type=float, nargs=4, default=[70, 1, 160, 10], help=f"weights of {NAMES}")
    add("--seed", type=int, default=0)
    return parser.parse_args()


class Run:
    """All that a checkpoint holds."""

    def __init__(self, args: argparse.Namespace) -> None:
        saved = torch.load(args.checkpoint) if args.checkpoint.exists() else None
        if saved:
            self.network = Network(*saved["shape"])
        elif args.start:
            self.network = export.decode(args.start.read_bytes())
        else:
            self.network = Network(args.width, args.depth)
        self.average, self.optimiser = copy.deepcopy(self.network), Optimiser(self.network)
        self.step = 0
        if saved:
            self.network.load_state_dict(saved["network"])
            self.average.load_state_dict(saved["average"])
            self.optimiser.restore(saved["optimiser"])
            self.step = saved["step"]

    def learn(self, loss: torch.Tensor, rate: float) -> None:
        self.network.zero_grad()
        loss.backward()
        self.optimiser.step(rate)
        self.step += 1
        for mean, p in zip(self.average.parameters(), self.network.parameters()):
            mean.data.lerp_(p.data, 1 / min(self.step, AVERAGED_STEPS))

    def save(self, path: Path) -> None:
        state = {
            "shape": (self.network.enter.out_features, len(self.network.layers)),
            "network": self.network.state_dict(),
            "average": self.average.state_dict(),
            "optimiser": self.optimiser.state(),
            "step": self.step,
        }
        # A run that is killed while it saves still has its last checkpoint.
        torch.save(state, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)


def main() -> None:
    args = arguments()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(args.seed)
    run = Run(args)
    rooms = Rooms(Corpus(args.speech), Corpus(args.noise), args.seed << 32 | run.step)
    state: State = []
    recent = []
    for _, (x, sums, kept) in zip(range(run.step, args.steps), batches(rooms, args.batch)):
        state = [layer and (layer[0].detach() * kept, layer[1].detach() * kept) for layer in state]
        logits, state = run.network(x, state)
        parts = losses(logits.sigmoid(), sums)
        pace = min((run.step + 1) / WARM_STEPS, 1, (1 - run.step / args.steps) / (1 - HELD) + 0.01)
        run.learn(parts @ torch.tensor(args.mix, dtype=parts.dtype), args.rate * pace)
        recent.append(parts.detach())
        if run.step % SAVE_STEPS == 0 or run.step == args.steps:
            means = zip(NAMES, torch.stack(recent).mean(0))
            report = "  ".join(f"{name} {value:.4f}" for name, value in means)
            print(f"step {run.step}  {time.process_time() / 60:.0f} min  {report}", flush=True)
            recent.clear()
            run.save(args.checkpoint)


if __name__ == "__main__":
    main()
