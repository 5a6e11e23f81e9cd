"""Puts checkpoints into the file that the program embeds, assets/network.safetensors.

Names start with the module: `trunk`, `fine`, `nearest` or `music`. Most parameters are f16, under
PyTorch's names. A `Recurrent` has the layers `enter`, `layers.N` (the LSTMs) and `leave`. Such a
layer is an f32 `bias` and a matrix for each of its inputs, `matrices.N`. A matrix is i8 `counts`,
and the f32 `steps` that one count is worth in each row.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save
from torch import Tensor

from model import Model, Shapes
from recurrent import Recurrent

BUILT_IN = Path(__file__).resolve().parent.parent / "assets/network.safetensors"
# Of every 16 columns, the program adds up 0, 1, 4, 5, 8, 9, 12 and 13 in 16 bits, and so the
# others. Their positive weights, and their negative ones, may each come to this many steps.
LARGEST_SUM = 127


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


def layers(model: Model) -> Iterator[tuple[str, list[Tensor], list[Tensor]]]:
    """Each layer of 8 bits: its name, its matrices and its biases, which share the model's data."""
    for name, module in model.named_children():
        if isinstance(module, Recurrent):
            enter, leave = module.enter, module.leave
            yield f"{name}.enter", [*enter.weight.data.split(module.inputs, 1)], [enter.bias.data]
            for index, lstm in enumerate(module.layers):
                both = [it.data for it in lstm.parameters()]
                yield f"{name}.layers.{index}", both[:2], both[2:]
            yield f"{name}.leave", [leave.weight.data], [leave.bias.data]


def floats(model: Model) -> dict[str, Tensor]:
    rounded = tuple(f"{name}." for name, _, _ in layers(model))
    return {name: it for name, it in model.state_dict().items() if not name.startswith(rounded)}


def encode(model: Model) -> bytes:
    file = {name: values.half() for name, values in floats(model).items()}
    for layer, matrices, biases in layers(model):
        file[f"{layer}.bias"] = torch.stack(biases).sum(0)
        for index, matrix in enumerate(matrices):
            name = f"{layer}.matrices.{index}"
            file[f"{name}.counts"], file[f"{name}.steps"] = quantised(matrix)
    return save({name: values.contiguous() for name, values in file.items()})


def shapes(file: dict[str, Tensor]) -> Shapes:
    def shape(module: str, stack: str) -> list[int]:
        indices = {name.split(".")[2] for name in file if name.startswith(f"{module}.{stack}.")}
        return [len(file[f"{module}.enter.bias"]), len(indices)]

    recurrent = {module: shape(module, "layers") for module in ("trunk", "nearest", "music")}
    return recurrent | {"fine": shape("fine", "blocks")}


def decode(data: bytes) -> Model:
    """The model of an exported file, from which training can go on."""
    try:
        file = load(data)
        model = Model(shapes(file))
    except (SafetensorError, KeyError):
        raise SystemExit(f"that is not an exported model, such as {BUILT_IN.name}") from None
    for name, values in floats(model).items():
        values[:] = file[name]
    for layer, matrices, biases in layers(model):
        biases[-1][:] = 0
        biases[0][:] = file[f"{layer}.bias"]
        for index, matrix in enumerate(matrices):
            name = f"{layer}.matrices.{index}"
            matrix[:] = file[f"{name}.steps"][:, None] * file[f"{name}.counts"]
    return model


def with_checkpoint(model: Model, path: Path, share: float = 1) -> Model:
    """Replaces the modules that the run trained. A share under 1 takes a weighted mean with them."""
    saved = torch.load(path, map_location="cpu")
    trained = Model(saved["shapes"])
    trained.load_state_dict(saved["average"])
    for name in saved["optimisers"]:
        module = trained.get_submodule(name)
        if share < 1:
            for new, old in zip(module.parameters(), model.get_submodule(name).parameters()):
                new.data.lerp_(old.data, 1 - share)
        model.add_module(name, module)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="the file whose modules are replaced")
    parser.add_argument("checkpoints", type=Path, nargs="+", help="what train.py saves")
    parser.add_argument("--share", type=float, default=1, help="of a --warm run, in a mean")
    args = parser.parse_args()
    model = decode(args.model.read_bytes())
    for path in args.checkpoints:
        model = with_checkpoint(model, path, args.share)
    args.model.write_bytes(encode(model))


if __name__ == "__main__":
    main()
