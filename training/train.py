"""Trains one stage of the model on one core, mixing its examples as it goes.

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
from mixtures import Mixtures
from network import State
from optimiser import Optimiser
from stages import STAGES, batches

WARM_STEPS = 50
# The rate is held for this share of the steps, and then falls to almost nothing.
HELD = 0.3
# What is exported is a running mean of the weights over about this many steps.
AVERAGED_STEPS = 300
SAVE_STEPS = 200


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("stage", choices=STAGES)
    add("corpus", type=Path, help="holds speech/ and noise/, and perhaps laughs/ and rooms/")
    add("checkpoint", type=Path)
    add("--steps", type=int, required=True, help="in all")
    add("--model", type=Path, default=export.BUILT_IN, help="exported weights, for the first stage")
    add("--warm", action="store_true", help="begin from the model's weights, not from random ones")
    add("--shape", type=int, nargs="+", help="the stage's own unless given, as are the next three")
    add("--batch", type=int)
    add("--rate", type=float)
    add("--mix", type=float, nargs="+", help="the weights of the losses")
    add("--seed", type=int, default=0)
    args = parser.parse_args()
    for name in ("shape", "batch", "rate", "mix"):
        setattr(args, name, getattr(args, name) or getattr(STAGES[args.stage], name))
    return args


class Run:
    """All that a checkpoint holds."""

    def __init__(self, args: argparse.Namespace, model: export.Model) -> None:
        saved = torch.load(args.checkpoint) if args.checkpoint.exists() else None
        self.stage, self.shape = args.stage, saved["shape"] if saved else args.shape
        self.network = STAGES[self.stage].build(*self.shape)
        if args.warm:
            self.network.load_state_dict(getattr(model, self.stage).state_dict())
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
            mean.data.lerp_(p.data, max(10 / (self.step + 9), 1 / AVERAGED_STEPS))

    def save(self, path: Path) -> None:
        state = {
            "stage": self.stage,
            "shape": self.shape,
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
    stage, model = STAGES[args.stage], export.decode(args.model.read_bytes())
    run = Run(args, model)
    mixtures = Mixtures(args.corpus, args.seed << 32 | run.step)
    supply = stage.supply(args.corpus, mixtures, model.first)
    state: State = []
    recent = []
    steps = range(run.step, args.steps)
    for _, (batch, kept) in zip(steps, batches(supply, args.batch, stage.parts, mixtures)):
        kept = kept.repeat(stage.rows)[None, :, None]
        state = [layer and (layer[0].detach() * kept, layer[1].detach() * kept) for layer in state]
        parts, state = stage.losses(run.network, batch, state)
        pace = min((run.step + 1) / WARM_STEPS, 1, (1 - run.step / args.steps) / (1 - HELD) + 0.01)
        run.learn(parts @ torch.tensor(args.mix, dtype=parts.dtype), args.rate * pace)
        recent.append(parts.detach())
        if run.step % SAVE_STEPS == 0 or run.step == args.steps:
            report = "  ".join(f"{value:.4f}" for value in torch.stack(recent).mean(0))
            print(f"step {run.step}  {time.process_time() / 60:.1f} min  {report}", flush=True)
            recent.clear()
            run.save(args.checkpoint)


if __name__ == "__main__":
    main()
