"""The heads of `high` and `best`, which part harmonics. 24 tokens of bands share their weights."""

import torch
from torch import Tensor, nn

from fine_features import BANDS, KINDS
from recurrent import State, lstm

PATCH = 4
TOKENS = BANDS // PATCH
# One head judges the newest frame. The other judges one that is 40 ms old.
LAGS = (0, 4)
SNR, BASE = 2, 3


def normalised(x: Tensor) -> Tensor:
    return x * (x.float().square().mean(-1, keepdim=True) + 1e-3).rsqrt().to(x.dtype)


class Block(nn.Module):
    """Along time by an LSTM, then across frequency by a gate."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.lstm = lstm(width)
        self.own, self.others, self.merge = (nn.Linear(width, width) for _ in range(3))
        self.across = nn.Parameter(torch.eye(TOKENS) * 0.3 + 0.05 * torch.randn(TOKENS, TOKENS))

    def forward(self, x: Tensor, state: tuple | None) -> tuple[Tensor, tuple]:
        y, state = self.lstm(x.flatten(1, 2), state)
        x = x + y.view_as(x)
        z = normalised(x)
        others = self.others(z).relu().flatten(2)
        gate = torch.bmm(self.across.to(others.dtype).expand(len(x), -1, -1), others).view_as(x)
        return x + self.merge(self.own(z).tanh() * (gate + 0.5)), state


class Head(nn.Module):
    def __init__(self, width: int, lag: int) -> None:
        super().__init__()
        self.lag = lag
        self.steps = range(0, lag + 1, 2)
        self.hidden = nn.Linear((len(self.steps) + 1) * width, width)
        self.leave = nn.Linear(width, 2 * PATCH)
        self.leave.weight.data.mul_(0.1)
        self.leave.bias.data.zero_()
        self.voice = nn.Linear(width, 1)

    def forward(self, x: Tensor, entered: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        count = len(y) - self.lag
        seen = [entered[:count], *(y[step : step + count] for step in self.steps)]
        hidden = self.hidden(torch.cat(seen, -1)).relu()
        terms = self.leave(hidden).float().unflatten(-1, (2, PATCH))
        bias, slope = terms.permute(3, 0, 2, 1, 4).flatten(3)
        logits = 3 * x[:count, :, BASE] + 2 * bias + slope * x[:count, :, SNR]
        return logits, 4 * self.voice(hidden.mean(1)).float()[..., 0]


class Fine(nn.Module):
    def __init__(self, width: int, depth: int, context: int) -> None:
        super().__init__()
        self.enter = nn.Linear(3 * PATCH * KINDS, width)
        self.context = nn.Linear(context, width, bias=False)
        self.place = nn.Parameter(0.3 * torch.randn(TOKENS, 1, width))
        self.blocks = nn.ModuleList(Block(width) for _ in range(depth))
        self.heads = nn.ModuleList(Head(width, lag) for lag in LAGS)

    def forward(self, x: Tensor, context: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        """What the heads take: the first layer's output and the last, as frames by tokens by batch."""
        kind = context.dtype
        patches = x.to(kind).unflatten(-1, (TOKENS, PATCH)).permute(0, 3, 1, 4, 2).flatten(3)
        padded = nn.functional.pad(patches, (0, 0, 0, 0, 1, 1))
        total = self.enter(torch.cat([padded[:, k : k + TOKENS] for k in range(3)], -1))
        total = total + self.context(context * 0.3)[:, None]
        y = entered = (total + self.place.to(kind)).tanh()
        after: State = []
        for index, block in enumerate(self.blocks):
            y, memory = block(y, state[index] if state else None)
            after.append(memory)
        return entered, y, after
