"""The head that tells the nearest voice from others, as in src/denoiser/model/nearest.rs.

An LSTM forgets within seconds, and a user may be silent for minutes. So a memory outside the network
holds the mean spectrum of what it took for the user, and the network hears each frame against that.
"""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from recurrent import Recurrent, State
from trunk import INPUTS

# One output judges the newest frame, and one a frame 40 ms old. Each has the user's
# share of each band, and then how likely a voice is the user's.
LAGS = (0, 4)
# The memory moves once in this many frames of 10 ms.
TURN = 20
# Its two spectra are means over this many turns of the user's speech.
SPANS = (8, 60)
# Levels are in fourth roots. Speech counts in full toward the slower one from this share of its own.
COUNTS_FROM = 0.8
# While the quicker one is this far above the slower, that forgets this share of its past each turn.
NEARER, FORGOTTEN = 1.25, 0.25
# In each turn without the user, the quicker one goes this far back to the slower.
RELAXING = 0.03
# A frame counts from this probability of the user on.
SURE = 0.75


class Memory(NamedTuple):
    """Lanes by spans by bands, of fourth roots of the power; and the turns that each has had."""

    spectra: Tensor
    turns: Tensor
    # The last frame's own roots.
    last: Tensor

    @classmethod
    def empty(cls, lanes: int, device: torch.device) -> Self:
        shapes = ((len(SPANS), INPUTS), (len(SPANS), 1), (1, INPUTS))
        return cls(*(torch.zeros(lanes, *shape, device=device) for shape in shapes))

    def after(self, heard: Tensor, is_user: Tensor) -> Self:
        """Takes a turn's band powers, and how likely each frame is the user's."""
        roots, weights = heard**0.25, ((is_user - SURE) / (1 - SURE)).clamp(min=0)[..., None]
        spectrum, share = (weights * roots).sum(0) / (weights.sum(0) + 1e-9), weights.mean(0)
        quick, slow = self.spectra.mean(-1, True).unbind(1)
        level = spectrum.mean(-1, True) / (slow + 1e-12)
        weight = torch.stack([share, share * (level / COUNTS_FROM).clamp(max=1) ** 8], 1)
        kept = torch.stack(
            [torch.ones_like(share), 1 - FORGOTTEN * share * (quick > NEARER * slow)], 1
        )
        turns = torch.minimum(self.turns * kept + weight, self.turns.new_tensor(SPANS)[:, None])
        quick, slow = self.spectra.lerp(spectrum[:, None], weight / (turns + 1e-20)).unbind(1)
        spectra = torch.stack([quick.lerp(slow, RELAXING * (1 - share)), slow], 1)
        return type(self)(spectra, turns, roots[-1][:, None])


def features(heard: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
    """From frames by lanes by bands. While the memory is empty, each frame stands in for it."""
    roots = heard**0.25
    is_known = memory.turns[:, 1:] > 0
    spectra = torch.where(is_known, memory.spectra, roots[:, :, None])
    levels = spectra.mean(-1, keepdim=True)
    now = (roots / levels[:, :, 1] + 0.03).log().clamp(max=3)
    shape = 2 * (spectra[:, :, 1] / levels[:, :, 1] + 0.03).log()
    change = 3 * (spectra[:, :, 0] / spectra[:, :, 1]).log().clamp(-1, 1)
    over = 2 * (roots.mean(-1)[..., None] / levels[..., 0]).log().clamp(-2, 2)
    age = (memory.turns[..., 0].log1p() / 2 - 1).expand(len(heard), -1, -1)
    before = torch.cat([memory.last.transpose(0, 1), roots[:-1]])
    # How quickly a voice falls away tells how much of it is the room's.
    rise = 3 * (roots / (before + 1e-12)).log().clamp(-1, 1)
    return torch.cat([1.5 * now + 0.5, rise], -1), torch.cat([shape, change, over, age], -1)


class Nearest(Recurrent):
    def __init__(self, width: int, depth: int) -> None:
        super().__init__((2 * INPUTS, 2 * INPUTS + 4), width, depth, len(LAGS) * (INPUTS + 1))

    def forward(
        self, heard: Tensor, is_voice: Tensor, memory: Memory, state: State
    ) -> tuple[Tensor, Memory, State]:
        """Logits as frames by lanes by lags by outputs. `heard` holds a whole number of turns.

        The memory learns only from frames that the trunk takes for a voice.
        """
        logits = []
        for turn, voiced in zip(heard.split(TURN), is_voice.split(TURN)):
            outputs, _, state = self.run(*features(turn, memory), state)
            logits.append(2 * outputs.unflatten(-1, (len(LAGS), -1)) + 1)
            memory = memory.after(turn, logits[-1][:, :, 0, -1].detach().sigmoid() * voiced)
        return torch.cat(logits), memory, state
