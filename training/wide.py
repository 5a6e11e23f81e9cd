"""The wideband stage: a mask above 8 kHz, a voice probability, and a corrected mask below.

Like the first stage, it has a recurrent part that sets the weights of a light one.
"""

import torch
from torch import Tensor, nn

from hearing import HIGH_HZ
from network import INPUTS, SHARES, Network, State

HIGH = len(HIGH_HZ)
# The low bands, the high ones, and the voice.
OUTPUTS = SHARES + HIGH + 1
TOP_LOGITS = 15
# As in src/denoiser/estimate/coarse.rs. Training leaves it out, or it would be learned away.
CLICK_MARGIN = 1


def first_stage(x: Tensor, first: Network) -> tuple[Tensor, Tensor]:
    """From all bands' features to the wideband stage's, and the first stage's context.

    The result is blocks by batch by (logit, SNR, rise, level) by outputs.
    """
    logits, context, _ = first.with_context(x[..., :INPUTS])
    logits, (level, snr) = logits.clamp(-12, 12), x.unbind(2)
    rise = torch.diff(level, dim=0, prepend=level[:1]) * 3
    base = [logits, logits[..., -1:].expand(-1, -1, HIGH) / 2, logits.mean(-1, keepdim=True) / 2]
    rows = [torch.cat(base, -1)]
    for values in (snr, rise, level):
        low = values[..., :INPUTS]
        rows.append(torch.cat([low @ first.pool, values[..., INPUTS:], low.mean(-1, True)], -1))
    return torch.stack(rows, 2), context


def corrected(logits: Tensor, x: Tensor, margin: float = CLICK_MARGIN) -> Tensor:
    """The low bands' logits. The wideband stage may lower the first stage's, but never raise them."""
    return torch.minimum(logits[..., :SHARES] + margin, x[:, :, 0, :SHARES])


class Wide(nn.Module):
    def __init__(self, width: int, context: int) -> None:
        super().__init__()
        self.enter = nn.Linear(context + 3 * HIGH + TOP_LOGITS, width)
        self.layers = nn.ModuleList([nn.LSTM(width, width)])
        self.leave = nn.Linear(width, 2 * 4 * OUTPUTS)
        self.leave.weight.data.mul_(0.1)
        self.leave.bias.data.zero_()

    def forward(
        self, x: Tensor, context: Tensor, state: State | None = None
    ) -> tuple[Tensor, State]:
        base, snr, rise, _ = x.unbind(2)
        high, top = x[::2, :, 1:, SHARES:-1].flatten(2), base[::2, :, SHARES - TOP_LOGITS : SHARES]
        total = self.enter(torch.cat([context, high, top / 4], -1)).tanh()
        output, memory = self.layers[0](total, state[0] if state else None)
        weights = self.leave(total + output).unflatten(-1, (2, 4, OUTPUTS))
        bias, on_snr, on_rise, on_jolt = weights.transpose(1, 2).flatten(0, 1).unbind(-2)
        jolt = rise[..., SHARES:-1].mean(-1, keepdim=True)
        return base + 2 * bias + on_snr * snr + on_rise * rise + on_jolt * jolt, [memory]
