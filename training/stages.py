"""How each stage of the model is trained. A later one learns on top of a first that stays fixed."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

import examples
import fine_examples
import wide_examples
from fine import TOKENS, Fine
from mixtures import Mixtures
from network import Network, State
from wide import Wide

Examples = Iterator[Sequence[Tensor]]


class Stage(NamedTuple):
    build: Callable[..., nn.Module]
    shape: list[int]
    supply: Callable[[Path, Mixtures, Any], Examples]
    losses: Callable[[Any, list[Tensor], State], tuple[Tensor, State]]
    # The weights of its losses.
    mix: list[float]
    rate: float
    batch: int
    # A scene is learned in this many parts, with the state carried between them.
    parts: int
    # Rows of recurrent state for each lane of the batch.
    rows: int = 1


STAGES = {
    "first": Stage(
        Network,
        [160, 2],
        lambda _, mixtures, __: examples.supply(mixtures),
        examples.losses,
        mix=[4, 1.5, 300, 30],
        rate=8e-4,
        batch=16,
        parts=2,
    ),
    "wide": Stage(
        Wide,
        [64, 160],
        lambda folder, mixtures, first: wide_examples.supply(
            wide_examples.WideMixtures(folder, mixtures), first
        ),
        wide_examples.losses,
        mix=[4, 1.5, 400, 30, 60, 40],
        rate=2e-3,
        batch=16,
        parts=4,
    ),
    "fine": Stage(
        Fine,
        [96, 2, 160],
        lambda _, mixtures, first: fine_examples.supply(mixtures, first),
        fine_examples.losses,
        mix=[6, 2, 120, 36, 3],
        rate=2e-3,
        batch=8,
        parts=4,
        rows=TOKENS,
    ),
}


def batches(
    supply: Examples, size: int, parts: int, mixtures: Mixtures
) -> Iterator[tuple[list[Tensor], Tensor]]:
    """Parts of examples, with time first and the batch second; and which lanes keep their state."""

    def lane() -> Iterator[tuple[tuple[Tensor, ...], bool]]:
        for example in supply:
            for index, part in enumerate(zip(*(v.chunk(parts) for v in example))):
                # Some scenes go on from another's state, as a long call would.
                yield part, index > 0 or mixtures.chance(0.35)

    for lanes in zip(*(islice(lane(), index % parts, None) for index in range(size))):
        own, kept = zip(*lanes)
        yield [torch.stack(v, 1) for v in zip(*own)], torch.tensor(kept)
