"""From mixtures to the fine stage's examples, and from those to its losses."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from filtering import filtered, spectra
from fine import Fine
from fine_features import HOP, inputs
from losses import sound_losses, voice_loss
from mixtures import Mixtures, Scene
from network import Network, State
from optimiser import HAS_BFLOAT16

# The first stage is quicker on several scenes at once.
GROUP = 8
# A frame is voice if it is within 32 dB of the voice's mean power.
VOICE_POWER = 6e-4
FLOOR = 0.01


class Example(NamedTuple):
    """Frames come first in each."""

    x: Tensor
    context: Tensor
    clean: Tensor
    volume: Tensor
    is_voice: Tensor
    live_bins: Tensor
    ahead_bins: Tensor


def voice_labels(clean: Tensor, hop: int) -> Tensor:
    """For each hop, whether a voice sounds at its start, or 20 ms to either side."""
    squares = nn.functional.pad(clean * clean, (HOP, HOP - hop))[None]
    loud = (nn.functional.avg_pool1d(squares, 2 * HOP, hop) > VOICE_POWER).float()
    reach = 2 * HOP // hop
    return nn.functional.max_pool1d(loud, 2 * reach + 1, 1, reach)[0]


def examples(scenes: list[Scene], first: Network) -> Iterator[Example]:
    clean, noisy, volume = (torch.from_numpy(np.stack(v).astype("f4")) for v in zip(*scenes))
    x, context = inputs(noisy, first)
    for i, voice in enumerate(clean / volume):
        live, ahead = (spectra(noisy[i], head) for head in (0, 1))
        hops, volumes = (v.view(-1, HOP) for v in (voice, volume[i]))
        yield Example(x[i], context[:, i], hops, volumes, voice_labels(voice, HOP), live, ahead)


def supply(mixtures: Mixtures, first: Network) -> Iterator[Example]:
    while True:
        yield from examples([mixtures.scene() for _ in range(GROUP)], first)


def cleaned(logits: Tensor, batch: Example, head: int, floor: float = FLOOR) -> Tensor:
    bins = (batch.live_bins, batch.ahead_bins)[head][: len(logits)]
    gains = floor + (1 - floor) * logits.sigmoid()
    return filtered(bins.transpose(0, 1), gains.transpose(0, 1), head)


def losses(fine: Fine, parts: list[Tensor], state: State) -> tuple[Tensor, State]:
    """Those of `losses.NAMES` and that of the voice probability, as means over the heads."""
    batch = Example(*parts)
    with torch.autocast("cpu", enabled=HAS_BFLOAT16):
        entered, y, state = fine(batch.x, batch.context, state)
        outputs = [head(batch.x, entered, y) for head in fine.heads]
    clean, volume = (v.transpose(0, 1).flatten(1) for v in (batch.clean, batch.volume))
    rows = []
    for head, (logits, voice) in enumerate(outputs):
        sound = cleaned(logits, batch, head)
        end = sound.shape[1]
        own = sound_losses(sound / volume[:, :end], clean[:, :end])
        rows.append(torch.cat([own, voice_loss(voice, batch.is_voice[: len(voice)])[None]]))
    return torch.stack(rows).mean(0), state
