"""The trunk, and its own head: the mask of `fast` up to 20 kHz, and a voice probability.

A recurrent part runs every second hop. It sets the weights of a light part, which runs every hop,
so that a click is met in the hop that brings it.
"""

import numpy as np
import torch
from torch import Tensor, nn

from hearing import HIGH_HZ, INPUT_HZ, SHARE_HZ, spread
from recurrent import Recurrent, State
from tables import table

INPUTS, LOW, HIGH = len(INPUT_HZ), len(SHARE_HZ), len(HIGH_HZ)
# The low bands, the high ones, and the voice.
OUTPUTS = LOW + HIGH + 1
# Level, SNR and rise.
KINDS = 3
# The same few filters look at every stretch of six bands, two bands apart.
FILTERS, TAPS = 12, 6
# A bias, and weights on the hop's SNR and rise, and on the mean rise of its low and high bands.
TERMS = 5


class Trunk(Recurrent):
    def __init__(self, width: int, depth: int) -> None:
        inputs = (KINDS * (INPUTS + HIGH), FILTERS * INPUTS // 2)
        super().__init__(inputs, width, depth, 2 * TERMS * OUTPUTS)
        self.local = nn.Linear(KINDS * TAPS, FILTERS)
        pool = np.zeros((INPUTS + HIGH, OUTPUTS))
        pool[:INPUTS, :LOW], pool[:INPUTS, -1] = spread(SHARE_HZ, INPUT_HZ), 1
        pool[INPUTS:, LOW:-1] = np.eye(HIGH)
        self.pool = table(pool / pool.sum(0))

    def forward(self, x: Tensor, state: State) -> tuple[Tensor, Tensor, State]:
        """From hops by batch by kinds by bands: logits, and a context for every second hop."""
        stretches = nn.functional.pad(x[::2, ..., :INPUTS], (2, 2)).unfold(-1, TAPS, 2)
        local = self.local(stretches.transpose(2, 3).flatten(3)).relu().transpose(2, 3)
        weights, context, state = self.run(x[::2].flatten(2), local.flatten(2), state)
        weights = weights.unflatten(-1, (2, TERMS, OUTPUTS)).transpose(1, 2).flatten(0, 1)
        bias, on_snr, on_rise, on_low, on_high = weights.unbind(-2)
        with torch.autocast("cuda" if x.is_cuda else "cpu", enabled=False):
            snr, rise = (x[:, :, 1:] @ self.pool).unbind(2)
        jolts = on_low * rise[..., -1:] + on_high * rise[..., LOW:-1].mean(-1, keepdim=True)
        return 2 * bias + (1 + on_snr) * snr + on_rise * rise + jolts, context, state
