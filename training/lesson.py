"""What train.py needs of each thing that the model learns."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from mixtures import Mixtures
from model import Model
from optimiser import has_bfloat16
from tables import Tables

# Tensors by name, with time first and the lanes second.
Batch = dict[str, Tensor]


class Lesson(Tables):
    """Batches are mixed on the CPU, in any process. The steps run wherever the model is."""

    # The modules of the model that it trains.
    trains: tuple[str, ...]
    # How many processes may mix for it.
    most_workers = 64

    def __init__(self, recipe: dict[str, Any]) -> None:
        super().__init__()
        self.recipe = recipe

    def batches(self, mixtures: Mixtures) -> Iterator[Batch]:
        raise NotImplementedError

    def steps(self, model: Model, batch: Batch) -> Iterator[dict[str, Tensor]]:
        """Each step's losses by name. The model may learn between two of them."""
        raise NotImplementedError


def stacked(lanes: list[Batch]) -> Batch:
    """Each name stands for the lanes that have it."""
    names = dict.fromkeys(name for lane in lanes for name in lane)
    return {name: torch.stack([it[name] for it in lanes if name in it], 1) for name in names}


def parts(batch: Batch, count: int) -> Iterator[Batch]:
    for values in zip(*(v.chunk(count) for v in batch.values())):
        yield dict(zip(batch, values))


def quickly(x: Tensor) -> torch.autocast:
    """In 16 bits, where the device of `x` has them."""
    return torch.autocast("cuda" if x.is_cuda else "cpu", torch.bfloat16, has_bfloat16(x.device))
