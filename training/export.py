"""Puts checkpoints into the file that the program embeds, assets/network.safetensors.

Names start with the stage: `first`, `wide` or `fine`. The fine stage is its state dict, as f16.

The other two have the layers `enter`, `layers.N` (the LSTMs) and `leave`. A layer is an f32 `bias`
and a matrix for each of its inputs, `matrices.N`. A matrix is i8 `counts`, and the f32 `steps` that
one count is worth in each row. `first.filters` holds each filter's taps and then its bias.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor

from fine import Fine
from network import FILTERS, INPUTS, Network
from wide import Wide

BUILT_IN = Path(__file__).resolve().parent.parent / "assets/network.safetensors"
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


def apportioned(values: Tensor) -> Tensor:
    """Rounds up those with the largest remainders, so that their sum is rounded and no more."""
    remainders = values.frac()
    ranks = remainders.argsort(descending=True).argsort()
    return values.floor() + (ranks < remainders.sum(-1, keepdim=True).round())


def quantised(weights: Tensor) -> tuple[Tensor, Tensor]:
    """The counts and the steps of a matrix."""
    lanes = weights.detach().double().unflatten(1, (-1, 4, 2, 2)).transpose(2, 3).flatten(3)
    sides = torch.stack([lanes.relu(), (-lanes).relu()])
    # A step of few digits comes out the same when a decoded file is encoded again.
    steps = (sides.sum(-1).amax((0, 2, 3)) / LARGEST_SUM).clamp(min=1e-4).half().double()
    above, below = apportioned(sides / steps[:, None, None, None])
    counts = (above - below).unflatten(3, (4, 2)).transpose(2, 3)
    return counts.flatten(1).to(torch.int8), steps.float()


def matrices(stage: Network | Wide, context: int) -> Iterator[tuple[str, str, Columns]]:
    """Each matrix's name in the file, its parameter in PyTorch, and its columns of that."""
    is_first = isinstance(stage, Network)
    yield "enter.matrices.0", "enter.weight", HEARD if is_first else slice(context)
    yield "enter.matrices.1", "enter.weight", LOCAL if is_first else slice(context, None)
    for layer in (f"layers.{index}" for index in range(len(stage.layers))):
        yield f"{layer}.matrices.0", f"{layer}.weight_ih_l0", slice(None)
        yield f"{layer}.matrices.1", f"{layer}.weight_hh_l0", slice(None)
    yield "leave.matrices.0", "leave.weight", slice(None)


def encode(model: Model) -> bytes:
    context, local = model.first.enter.out_features, model.first.local
    file = {f"fine.{name}": values.half() for name, values in model.fine.state_dict().items()}
    file["first.filters"] = torch.cat([local.weight[:, TAPS], local.bias[:, None]], 1).detach()
    for prefix, stage in (("first", model.first), ("wide", model.wide)):
        w = stage.state_dict()
        for layer in ("enter", "leave"):
            file[f"{prefix}.{layer}.bias"] = w[f"{layer}.bias"]
        for layer in (f"layers.{index}" for index in range(len(stage.layers))):
            file[f"{prefix}.{layer}.bias"] = w[f"{layer}.bias_ih_l0"] + w[f"{layer}.bias_hh_l0"]
        for name, parameter, columns in matrices(stage, context):
            counts, steps = quantised(w[parameter][:, columns])
            file[f"{prefix}.{name}.counts"], file[f"{prefix}.{name}.steps"] = counts, steps
    return save({name: values.contiguous() for name, values in file.items()})


def under(file: dict[str, Tensor], prefix: str) -> dict[str, Tensor]:
    return {name.removeprefix(prefix): it for name, it in file.items() if name.startswith(prefix)}


def depth(file: dict[str, Tensor], prefix: str) -> int:
    return len({name.split(".")[0] for name in under(file, prefix)})


def fill(stage: Network | Wide, file: dict[str, Tensor], context: int) -> None:
    w = stage.state_dict()
    for layer in ("enter", "leave"):
        w[f"{layer}.bias"][:] = file[f"{layer}.bias"]
    for layer in (f"layers.{index}" for index in range(len(stage.layers))):
        w[f"{layer}.bias_ih_l0"][:], w[f"{layer}.bias_hh_l0"][:] = file[f"{layer}.bias"], 0
    for name, parameter, columns in matrices(stage, context):
        w[parameter][:, columns] = file[f"{name}.steps"][:, None] * file[f"{name}.counts"]


def decode(data: bytes) -> Model:
    """The model of an exported file, from which training can go on."""
    try:
        file = load(data)
        context, filters = len(file["first.enter.bias"]), file["first.filters"]
    except (SafetensorError, KeyError):
        raise SystemExit(f"that is not an exported model, such as {BUILT_IN.name}") from None
    first = Network(context, depth(file, "first.layers."))
    first.local.weight.data[:, TAPS], first.local.bias.data[:] = filters[:, :-1], filters[:, -1]
    fill(first, under(file, "first."), context)
    wide = Wide(len(file["wide.enter.bias"]), context)
    fill(wide, under(file, "wide."), context)
    fine = Fine(len(file["fine.enter.bias"]), depth(file, "fine.blocks."), context)
    fine.load_state_dict(under(file, "fine."))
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
