"""Trains the model as recipe.toml says, on a GPU if there is one, mixing its examples as it goes.

Run again with the same CHECKPOINT, it goes on from where it stopped.
"""

import argparse
import copy
import os
import time
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# Before NumPy loads: its idle threads would spin on every other core.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

import export
from corpus import Corpus
from denoising import Denoising
from lesson import Batch, Lesson
from mixtures import Mixtures
from model import Model
from neighbours import Neighbours
from optimiser import Optimiser
from programmes import Programmes

LESSONS = {"denoising": Denoising, "neighbours": Neighbours, "programmes": Programmes}
WARM_STEPS = 50
# The rate is held for this share of the steps, and then falls to almost nothing.
HELD = 0.3
# What is exported is a running mean of the weights over about this many steps.
AVERAGED_STEPS = 300
SAVE_STEPS = 200


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add, has_gpu = parser.add_argument, torch.cuda.is_available()
    add("corpus", type=Path, help="the train/ of gather.py, or what pack.py makes of it")
    add("checkpoint", type=Path)
    add("--recipe", type=Path, default=Path(__file__).with_name("recipe.toml"))
    add("--warm", type=Path, nargs="?", const=export.BUILT_IN, help="begin from exported weights")
    add("--steps", type=int, help="in all, in place of the recipe's")
    add("--minutes", type=float, help="save and stop after this long")
    add("--lessons", nargs="+", choices=LESSONS, default=list(LESSONS), help="to try out a design")
    add("--device", type=torch.device, default="cuda" if has_gpu else "cpu")
    add("--scale", type=int, default=4 if has_gpu else 1, help="multiplies the recipe's lanes")
    add("--workers", type=int, default=has_gpu * (os.cpu_count() or 1), help="processes that mix")
    return parser.parse_args()


class Supply(IterableDataset):
    def __init__(self, lesson: Lesson, corpus: Corpus, seeds: list[int]) -> None:
        self.lesson, self.corpus, self.seeds = lesson, corpus, seeds

    def __iter__(self) -> Iterator[Batch]:
        worker = get_worker_info()
        rng = np.random.default_rng([*self.seeds, worker.id if worker else 0])
        return self.lesson.batches(Mixtures(self.corpus, rng))


class Run:
    """All that a checkpoint holds."""

    def __init__(self, args: argparse.Namespace, recipe: dict[str, Any]) -> None:
        self.shapes, self.model, self.step = recipe["shapes"], Model(recipe["shapes"]), 0
        if args.warm:
            self.model.load_state_dict(export.decode(args.warm.read_bytes()).state_dict())
        self.average = copy.deepcopy(self.model.to(args.device))
        modules = [module for lesson in args.lessons for module in LESSONS[lesson].trains]
        self.optimisers = {name: Optimiser(self.model.get_submodule(name)) for name in modules}
        self.rates = {it: recipe["rates"][it]["warm" if args.warm else "cold"] for it in modules}
        if args.checkpoint.exists():
            saved = torch.load(args.checkpoint, map_location=args.device)
            self.model.load_state_dict(saved["model"])
            self.average.load_state_dict(saved["average"])
            for name, optimiser in self.optimisers.items():
                optimiser.restore(saved["optimisers"][name])
            self.step = saved["step"]

    def learn(self, loss: Tensor, steps: int) -> None:
        pace = min((self.step + 1) / WARM_STEPS, 1, (1 - self.step / steps) / (1 - HELD) + 0.01)
        self.model.zero_grad()
        loss.backward()
        for name, optimiser in self.optimisers.items():
            optimiser.step(self.rates[name] * pace)
        self.step += 1
        for mean, p in zip(self.average.parameters(), self.model.parameters()):
            mean.data.lerp_(p.data, max(10 / (self.step + 9), 1 / AVERAGED_STEPS))

    def save(self, path: Path) -> None:
        state = {
            "shapes": self.shapes,
            "model": self.model.state_dict(),
            "average": self.average.state_dict(),
            "optimisers": {name: it.state() for name, it in self.optimisers.items()},
            "step": self.step,
        }
        # A run that is killed while it saves still has its last checkpoint.
        torch.save(state, path.with_suffix(".part"))
        path.with_suffix(".part").replace(path)


def steps(
    lesson: Lesson, model: Model, batches: DataLoader, device: torch.device
) -> Iterator[dict[str, Tensor]]:
    """Each step's losses, times their weights."""
    weights, on_device = lesson.recipe["weights"], copy.deepcopy(lesson).to(device)
    for batch in batches:
        moved = {name: values.to(device, non_blocking=True) for name, values in batch.items()}
        for losses in on_device.steps(model, moved):
            own = {name: name.split() for name in losses}
            yield {name: losses[name] * weights[head][kind] for name, (head, kind) in own.items()}


def lessons(
    args: argparse.Namespace, recipe: dict[str, Any], run: Run
) -> Iterator[Iterator[dict[str, Tensor]]]:
    corpus = Corpus(args.corpus)
    for index, name in enumerate(args.lessons):
        lanes = {head: count * args.scale for head, count in recipe[name]["lanes"].items()}
        lesson = LESSONS[name](recipe[name] | {"lanes": lanes})
        workers = min(args.workers, lesson.most_workers)
        supply = Supply(lesson, corpus, [recipe["seed"], run.step, index])
        batches = DataLoader(
            supply, None, num_workers=workers, pin_memory=args.device.type == "cuda"
        )
        yield steps(lesson, run.model, batches, args.device)


def main() -> None:
    args, start = arguments(), time.monotonic()
    recipe = tomllib.loads(args.recipe.read_text())
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(recipe["seed"])
    run, last, recent = Run(args, recipe), args.steps or recipe["steps"], defaultdict(list)
    for _, *each in zip(range(run.step, last), *lessons(args, recipe, run)):
        losses = {name: loss for own in each for name, loss in own.items()}
        run.learn(torch.stack(list(losses.values())).sum(), last)
        for name, loss in losses.items():
            recent[name].append(loss.detach())
        minutes = (time.monotonic() - start) / 60
        is_over = run.step == last or minutes > (args.minutes or np.inf)
        if run.step % SAVE_STEPS == 0 or is_over:
            report = ", ".join(
                f"{name} {torch.stack(it).mean():.3f}" for name, it in recent.items()
            )
            print(f"step {run.step} after {minutes:.1f} min: {report}", flush=True)
            recent.clear()
            run.save(args.checkpoint)
        if is_over:
            break


if __name__ == "__main__":
    main()
