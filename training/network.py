"""Which share of each band is speech.

A recurrent part runs every second block. It sets the weights of a light part, which runs every
block, so that a click is met in the block that brings it.
"""

import torch
from torch import Tensor, nn

from hearing import INPUT_HZ, SHARE_HZ, spread

INPUTS, SHARES = len(INPUT_HZ), len(SHARE_HZ)
# The same few filters look at every stretch of six bands, two bands apart.
FILTERS = 12

State = list[tuple[Tensor, Tensor] | None]


class Network(nn.Module):
    pool: Tensor

    def __init__(self, width: int = 128, depth: int = 2) -> None:
        super().__init__()
        pool = torch.from_numpy(spread(SHARE_HZ, INPUT_HZ))
        self.register_buffer("pool", pool / pool.sum(0), persistent=False)
        self.local = nn.Linear(3 * 6, FILTERS)
        self.enter = nn.Linear(3 * INPUTS + FILTERS * INPUTS // 2, width)
        self.layers = nn.ModuleList(nn.LSTM(width, width) for _ in range(depth))
        self.leave = nn.Linear(width, 2 * 4 * SHARES)
        for name, bias in self.layers.named_parameters():
            if "bias_ih" in name:
                bias.data[width : 2 * width] = 1

    def forward(self, x: Tensor, state: State | None = None) -> tuple[Tensor, State]:
        """From blocks by batch by (level, SNR) by bands, to the logit of each band's mask."""
        logits, _, after = self.with_context(x, state)
        return logits, after

    def with_context(self, x: Tensor, state: State | None = None) -> tuple[Tensor, Tensor, State]:
        """Also gives the recurrent part's output for every second block, for the later stages."""
        level, snr = x[:, :, 0], x[:, :, 1]
        rise = torch.diff(level, dim=0, prepend=level[:1]) * 3
        heard = torch.stack([level[::2], snr[::2], rise[::2]], -1).flatten(2)
        local = self.local(nn.functional.pad(heard, (6, 6)).unfold(-1, 18, 6)).relu()
        total = self.enter(torch.cat([heard, local.flatten(2)], -1)).tanh()
        after: State = []
        for layer, before in zip(self.layers, state or [None] * len(self.layers)):
            output, memory = layer(total, before)
            total = total + output
            after.append(memory)
        weights = self.leave(total).unflatten(-1, (2, 4, SHARES)).transpose(1, 2).flatten(0, 1)
        bias, on_snr, on_rise, on_jolt = weights.float().unbind(-2)
        logits = 2 * bias + (1 + on_snr) * (snr @ self.pool) + on_rise * (rise @ self.pool)
        return logits + on_jolt * rise.mean(-1, keepdim=True), total, after
