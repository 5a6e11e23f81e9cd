"""Constants that move to a GPU with the module that holds them."""

from typing import Any

import torch
from torch import Tensor, nn

from hearing import Floats


def table(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)


class Tables(nn.Module):
    """A tensor that is set on it and is no parameter becomes a buffer, which is not saved."""

    def __setattr__(self, name: str, value: Any) -> None:
        if isinstance(value, Tensor) and not isinstance(value, nn.Parameter):
            self.register_buffer(name, value, persistent=False)
        else:
            super().__setattr__(name, value)
