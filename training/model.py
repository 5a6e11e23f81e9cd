"""The whole network. docs/model.md describes it."""

from torch import nn

from fine import Fine
from music import Music
from nearest import Nearest
from trunk import Trunk

# For each module, its width and its number of recurrent layers.
Shapes = dict[str, list[int]]


class Model(nn.Module):
    def __init__(self, shapes: Shapes) -> None:
        super().__init__()
        (width, depth), context = shapes["fine"], shapes["trunk"][0]
        self.trunk, self.fine = Trunk(*shapes["trunk"]), Fine(width, depth, context)
        self.nearest, self.music = Nearest(*shapes["nearest"]), Music(*shapes["music"])
