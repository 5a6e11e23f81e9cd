"""A stack of LSTMs between a layer to enter and one to leave, as in src/denoiser/nn/recurrent.rs."""

import torch
from torch import Tensor, nn

from tables import Tables

# Each LSTM's output and cells. It is empty at the start of a stream.
State = list[tuple[Tensor, Tensor]]
# The program's matrices have a multiple of this many rows, and of so many columns.
ROWS, COLUMNS = 32, 16


def tiled(count: int, tile: int) -> int:
    return -(-count // tile) * tile


def lstm(width: int) -> nn.LSTM:
    """Its forget gates start open."""
    layer = nn.LSTM(width, width)
    layer.get_parameter("bias_ih_l0").data[width : 2 * width] = 1
    return layer


def carried(state: State, kept: Tensor | None = None) -> State:
    """For the next step of training. Rows that are not `kept` start afresh."""
    share = 1 if kept is None else kept[:, None]
    return [(output.detach() * share, cells.detach() * share) for output, cells in state]


class Recurrent(Tables):
    def __init__(self, inputs: tuple[int, int], width: int, depth: int, outputs: int) -> None:
        """The program rounds each of the two inputs to 8 bits over a range of its own."""
        super().__init__()
        self.inputs, self.outputs = [tiled(count, COLUMNS) for count in inputs], outputs
        self.enter = nn.Linear(sum(self.inputs), width)
        self.layers = nn.ModuleList(lstm(width) for _ in range(depth))
        self.leave = nn.Linear(width, tiled(outputs, ROWS))

    def run(self, first: Tensor, second: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        """The outputs, the sum of the layers' outputs, and the state after. Time comes first."""
        padded = [nn.functional.pad(x, (0, -x.shape[-1] % COLUMNS)) for x in (first, second)]
        total, after = self.enter(torch.cat(padded, -1)).tanh(), []
        for index, layer in enumerate(self.layers):
            output, memory = layer(total, state[index] if state else None)
            total = total + output
            after.append(memory)
        return self.leave(total)[..., : self.outputs].float(), total, after
