"""Puts checkpoints into the file that the program embeds, assets/network.bin.

The file is little-endian: MAGIC, and then the first, the wideband and the fine stage. Each opens
with its shape, as u32.

The first stage has its filters, and then, as the wideband stage has, a layer to enter, one for each
LSTM, and a bias and a matrix to leave. Filters and biases are f32. A layer is a bias and two
matrices. A matrix is an f32 step for each row, then its rows as i8 counts of steps.

The fine stage is its parameters as f16, in PyTorch's order and layout.
"""

import argparse
import io
import struct
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import torch
from torch import Tensor

from fine import Fine
from network import FILTERS, INPUTS, Network
from wide import Wide

BUILT_IN = Path(__file__).resolve().parent.parent / "assets/network.bin"
MAGIC = b"TDCN\x02\0\0\0"
# Of every 16 columns, the program adds up 0, 1, 4, 5, 8, 9, 12 and 13 in 16 bits, and so the
# others. Their positive weights, and their negative ones, may each come to this many steps.
LARGEST_SUM = 127

Columns: TypeAlias = Tensor | slice


class Model(NamedTuple):
    first: Network
    wide: Wide
    fine: Fine


def by_kind(count: int, kinds: int) -> Tensor:
    """The order in which the program wants values that PyTorch has band by band."""
    return torch.arange(count * kinds).reshape(count, kinds).T.flatten()


TAPS = by_kind(6, 3)
HEARD, LOCAL = by_kind(INPUTS, 3), 3 * INPUTS + by_kind(INPUTS // 2, FILTERS)


def floats(values: Tensor) -> bytes:
    return values.detach().numpy().astype("<f4").tobytes()


def apportioned(values: Tensor) -> Tensor:
    """Rounds up those with the largest remainders, so that their sum is rounded and no more."""
    remainders = values.frac()
    ranks = remainders.argsort(descending=True).argsort()
    return values.floor() + (ranks < remainders.sum(-1, keepdim=True).round())


def matrix(weights: Tensor) -> bytes:
    lanes = weights.detach().double().unflatten(1, (-1, 4, 2, 2)).transpose(2, 3).flatten(3)
    sides = torch.stack([lanes.relu(), (-lanes).relu()])
    # A step of few digits comes out the same when a decoded file is encoded again.
    steps = (sides.sum(-1).amax((0, 2, 3)) / LARGEST_SUM).clamp(min=1e-4).half().double()
    above, below = apportioned(sides / steps[:, None, None, None])
    counts = (above - below).unflatten(3, (4, 2)).transpose(2, 3)
    return floats(steps) + counts.numpy().astype("i1").tobytes()


def entries(stage: Network | Wide, context: int) -> tuple[Columns, Columns]:
    """The columns of the two matrices that enter it."""
    return (HEARD, LOCAL) if isinstance(stage, Network) else (slice(context), slice(context, None))


def recurrent(stage: Network | Wide, context: int) -> list[bytes]:
    w = stage.state_dict()
    parts = [floats(w["enter.bias"])]
    parts += [matrix(w["enter.weight"][:, columns]) for columns in entries(stage, context)]
    for layer in (f"layers.{index}" for index in range(len(stage.layers))):
        parts.append(floats(w[f"{layer}.bias_ih_l0"] + w[f"{layer}.bias_hh_l0"]))
        parts += [matrix(w[f"{layer}.weight_{source}_l0"]) for source in ("ih", "hh")]
    return [*parts, floats(w["leave.bias"]), matrix(w["leave.weight"])]


def encode(model: Model) -> bytes:
    first, wide, fine = model
    context, local = first.enter.out_features, first.local
    parts = [MAGIC, struct.pack("<II", context, len(first.layers))]
    parts.append(floats(torch.cat([local.weight[:, TAPS], local.bias[:, None]], 1)))
    parts += recurrent(first, context)
    parts += [struct.pack("<I", wide.enter.out_features), *recurrent(wide, context)]
    parts.append(struct.pack("<II", fine.enter.out_features, len(fine.blocks)))
    return b"".join(parts + [v.numpy().astype("<f2").tobytes() for v in fine.state_dict().values()])


class File(io.BytesIO):
    def values(self, kind: str, *shape: int) -> Tensor:
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        return torch.tensor(np.frombuffer(self.read(size), kind).astype("f4")).reshape(shape)

    def counts(self, count: int) -> tuple[int, ...]:
        return struct.unpack(f"<{count}I", self.read(4 * count))

    def fill(self, stage: Network | Wide, context: int) -> None:
        w = stage.state_dict()

        def read_bias(name: str) -> None:
            w[name][:] = self.values("<f4", len(w[name]))

        def read_matrix(name: str, columns: Columns = slice(None)) -> None:
            rows, count = w[name][:, columns].shape
            w[name][:, columns] = self.values("<f4", rows, 1) * self.values("i1", rows, count)

        read_bias("enter.bias")
        for columns in entries(stage, context):
            read_matrix("enter.weight", columns)
        for index in range(len(stage.layers)):
            read_bias(f"layers.{index}.bias_ih_l0")
            w[f"layers.{index}.bias_hh_l0"][:] = 0
            for source in ("ih", "hh"):
                read_matrix(f"layers.{index}.weight_{source}_l0")
        read_bias("leave.bias")
        read_matrix("leave.weight")


def decode(data: bytes) -> Model:
    """The model of an exported file, from which training can go on."""
    file = File(data)
    if file.read(len(MAGIC)) != MAGIC:
        raise SystemExit("that is not an exported model, such as assets/network.bin")
    context, depth = file.counts(2)
    first, filters = Network(context, depth), file.values("<f4", FILTERS, len(TAPS) + 1)
    first.local.weight.data[:, TAPS], first.local.bias.data[:] = filters[:, :-1], filters[:, -1]
    file.fill(first, context)
    wide = Wide(file.counts(1)[0], context)
    file.fill(wide, context)
    width, depth = file.counts(2)
    fine = Fine(width, depth, context)
    for values in fine.state_dict().values():
        values[:] = file.values("<f2", *values.shape)
    return Model(first, wide, fine)


def with_checkpoint(model: Model, path: Path, share: float = 1) -> Model:
    """A share under 1 takes a weighted mean with the model's own stage, from which the run began."""
    saved = torch.load(path)
    own = getattr(model, saved["stage"])
    stage = type(own)(*saved["shape"])
    stage.load_state_dict(saved["average"])
    if share < 1:
        for new, old in zip(stage.parameters(), own.parameters(), strict=True):
            new.data.lerp_(old.data, 1 - share)
    return model._replace(**{saved["stage"]: stage})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="the file whose stages are replaced")
    parser.add_argument("checkpoints", type=Path, nargs="+", help="what train.py saves")
    parser.add_argument("--share", type=float, default=1, help="of a --warm run, in a mean")
    args = parser.parse_args()
    model = decode(args.model.read_bytes())
    for path in args.checkpoints:
        model = with_checkpoint(model, path, args.share)
    args.model.write_bytes(encode(model))


if __name__ == "__main__":
    main()
