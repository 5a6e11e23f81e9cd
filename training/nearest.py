"""The head that tells the nearest voice from others, as in src/denoiser/model/nearest.rs.

An LSTM forgets within seconds, and a user may be silent for minutes. So a memory outside the network
holds the usual spectrum and traits of what it took for the user, and it hears each frame against that.
"""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from recurrent import Recurrent, State
from trunk import INPUTS

# One output judges the newest frame, and one a frame 40 ms old. Each has the user's
# share of each band, and then how likely a voice is the user's.
LAGS = (0, 4)
# After those come the traits of whoever speaks: reflections over direct sound in tens of dB, and
# pitch in octaves over 160 Hz. The last output is how likely the sound is speech, and no music.
TRAITS = 2
WET = INPUTS
# The memory moves once in this many frames of 10 ms.
TURN = 20
# It holds two means, over this many turns of the user's speech.
SPANS = (8, 60)
# Speech that is this much wetter than the slower mean counts half toward it. While the quicker one
# is this much drier, someone nearer speaks, and the slower forgets a share of its past each turn.
FARTHER, FORGOTTEN = 0.5, 0.25
# In each turn without the user, the quicker one goes this far back to the slower.
RELAXING = 0.03
# A frame counts from this probability of the user on.
SURE = 0.75


class Memory(NamedTuple):
    """Lanes by spans by the logarithms of the bands' fourth roots, and then the traits."""

    means: Tensor
    # The turns that each span has had, and the last frame's own roots.
    turns: Tensor
    last: Tensor

    @classmethod
    def empty(cls, lanes: int, device: torch.device) -> Self:
        shapes = ((len(SPANS), INPUTS + TRAITS), (len(SPANS), 1), (1, INPUTS))
        return cls(*(torch.zeros(lanes, *shape, device=device) for shape in shapes))

    def after(self, heard: Tensor, traits: Tensor, is_user: Tensor) -> Self:
        """Takes a turn's band powers and traits, and how likely each frame is the user's."""
        roots, weights = heard**0.25, ((is_user - SURE) / (1 - SURE)).clamp(min=0)[..., None]
        spectrum, own = ((weights * x).sum(0) / (weights.sum(0) + 1e-9) for x in (roots, traits))
        new, share = torch.cat([(spectrum + 1e-12).log(), own], -1), weights.mean(0)
        quick, slow = self.means[..., WET, None].unbind(1)
        farther = (own[:, :1] - slow).relu() * (self.turns[:, 1] > 0) / FARTHER
        weight = torch.stack([share, share / (1 + farther**4)], 1)
        forgotten = FORGOTTEN * share * (quick < slow - FARTHER)
        kept = torch.stack([torch.ones_like(share), 1 - forgotten], 1)
        turns = torch.minimum(self.turns * kept + weight, self.turns.new_tensor(SPANS)[:, None])
        quick, slow = self.means.lerp(new[:, None], weight / (turns + 1e-20)).unbind(1)
        means = torch.stack([quick.lerp(slow, RELAXING * (1 - share)), slow], 1)
        return type(self)(means, turns, roots[-1][:, None])


def features(heard: Tensor, memory: Memory) -> tuple[Tensor, Tensor]:
    """From frames by lanes by bands. While the memory is empty, each frame stands in for it."""
    roots = heard**0.25
    is_known = memory.turns[:, 1:] > 0
    spectra = torch.where(is_known, memory.means[..., :INPUTS].exp(), roots[:, :, None])
    levels = spectra.mean(-1, keepdim=True)
    now = (roots / levels[:, :, 1] + 0.03).log().clamp(max=3)
    shape = 2 * (spectra[:, :, 1] / levels[:, :, 1] + 0.03).log()
    change = 3 * (spectra[:, :, 0] / spectra[:, :, 1]).log().clamp(-1, 1)
    over = 2 * (roots.mean(-1)[..., None] / levels[..., 0]).log().clamp(-2, 2)
    age, traits = memory.turns[..., 0].log1p() / 2 - 1, 3 * memory.means[..., INPUTS:].flatten(1)
    known = torch.cat([age, traits], -1).expand(len(heard), -1, -1)
    before = torch.cat([memory.last.transpose(0, 1), roots[:-1]])
    # How quickly a voice falls away tells how much of it is the room's.
    rise = 3 * (roots / (before + 1e-12)).log().clamp(-1, 1)
    return torch.cat([1.5 * now + 0.5, rise], -1), torch.cat([shape, change, over, known], -1)


class Heard(NamedTuple):
    """Frames by lanes, and then: lags by outputs; the traits; nothing."""

    logits: Tensor
    traits: Tensor
    speech_logits: Tensor


class Nearest(Recurrent):
    def __init__(self, width: int, depth: int) -> None:
        inputs = (2 * INPUTS, 2 * INPUTS + len(SPANS) * (2 + TRAITS))
        super().__init__(inputs, width, depth, len(LAGS) * (INPUTS + 1) + TRAITS + 1)

    def forward(
        self, heard: Tensor, is_voice: Tensor, memory: Memory, state: State
    ) -> tuple[Heard, Memory, State]:
        """`heard` holds a whole number of turns.

        The memory learns only from frames that the trunk takes for a voice.
        """
        turns = []
        for turn, voiced in zip(heard.split(TURN), is_voice.split(TURN)):
            outputs, _, state = self.run(*features(turn, memory), state)
            shares, traits, speech = outputs.split([len(LAGS) * (INPUTS + 1), TRAITS, 1], -1)
            own = Heard(2 * shares.unflatten(-1, (len(LAGS), -1)) + 1, traits, 2 * speech[..., 0])
            is_user = own.logits[:, :, 0, -1].sigmoid() * voiced * (own.speech_logits > 0)
            memory = memory.after(turn, traits.detach(), is_user.detach())
            turns.append(own)
        return Heard(*map(torch.cat, zip(*turns))), memory, state
