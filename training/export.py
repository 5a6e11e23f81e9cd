"""Writes a checkpoint as the file that the program embeds, assets/network.bin.

The file is little-endian. It holds MAGIC; the width and the depth as u32; the filters; a layer to
enter; one for each LSTM; and a bias and a matrix to leave. Filters and biases are f32. A layer is a
bias and two matrices. A matrix is an f32 step for each row, then its rows as i8 counts of steps.
"""

import argparse
import io
import struct
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from network import FILTERS, INPUTS, Network

MAGIC = b"TDCN\x01\0\0\0"
# Of every 16 columns, the program adds up 0, 1, 4, 5, 8, 9, 12 and 13 in 16 bits, and so the
# others. Their positive weights, and their negative ones, may each come to this many steps.
LARGEST_SUM = 127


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


def encode(network: Network) -> bytes:
    w = network.state_dict()
    parts = [MAGIC, struct.pack("<II", len(w["enter.bias"]), len(network.layers))]
    parts.append(floats(torch.cat([w["local.weight"][:, TAPS], w["local.bias"][:, None]], 1)))
    parts += [floats(w["enter.bias"]), *(matrix(w["enter.weight"][:, c]) for c in (HEARD, LOCAL))]
    for layer in (f"layers.{index}" for index in range(len(network.layers))):
        parts.append(floats(w[f"{layer}.bias_ih_l0"] + w[f"{layer}.bias_hh_l0"]))
        parts += [matrix(w[f"{layer}.weight_{source}_l0"]) for source in ("ih", "hh")]
    return b"".join([*parts, floats(w["leave.bias"]), matrix(w["leave.weight"])])


def decode(data: bytes) -> Network:
    """The network of an exported file, from which training can go on."""
    file = io.BytesIO(data)
    if file.read(len(MAGIC)) != MAGIC:
        raise SystemExit("that is not an exported network, such as assets/network.bin")
    network = Network(*struct.unpack("<II", file.read(8)))
    w = network.state_dict()

    def read(kind: str, *shape: int) -> Tensor:
        size = int(np.prod(shape)) * np.dtype(kind).itemsize
        return torch.tensor(np.frombuffer(file.read(size), kind).astype("f4")).reshape(shape)

    def read_bias(name: str) -> None:
        w[name][:] = read("<f4", len(w[name]))

    def read_matrix(name: str, columns: Tensor | slice = slice(None)) -> None:
        rows, count = w[name][:, columns].shape
        w[name][:, columns] = read("<f4", rows, 1) * read("i1", rows, count)

    filters = read("<f4", FILTERS, len(TAPS) + 1)
    w["local.weight"][:, TAPS], w["local.bias"][:] = filters[:, :-1], filters[:, -1]
    read_bias("enter.bias")
    for columns in (HEARD, LOCAL):
        read_matrix("enter.weight", columns)
    for index in range(len(network.layers)):
        read_bias(f"layers.{index}.bias_ih_l0")
        w[f"layers.{index}.bias_hh_l0"][:] = 0
        for source in ("ih", "hh"):
            read_matrix(f"layers.{index}.weight_{source}_l0")
    read_bias("leave.bias")
    read_matrix("leave.weight")
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, help="what train.py saves")
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    saved = torch.load(args.checkpoint)
    network = Network(*saved["shape"])
    network.load_state_dict(saved["average"])
    args.out.write_bytes(encode(network))


if __name__ == "__main__":
    main()
