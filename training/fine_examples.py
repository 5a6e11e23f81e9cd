"""From mixtures to the fine stage's examples, and from those to its losses."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor, nn

from filtering import BEST, HIGH, Input
from fine import Fine
from fine_features import HOP, inputs, table
from losses import Target, sound_losses, voice_loss
from mixtures import Mixtures, Scene
from network import Network, State
from optimiser import HAS_BFLOAT16

# The first stage is quicker on several scenes at once.
GROUP = 8
# A frame is voice if it is within 32 dB of the voice's mean power.
VOICE_POWER = 6e-4


def voice_labels(clean: Tensor, hop: int) -> Tensor:
    """For each hop, whether a voice sounds at its start, or 20 ms to either side."""
    squares = nn.functional.pad(clean * clean, (HOP, HOP - hop))[None]
    loud = (nn.functional.avg_pool1d(squares, 2 * HOP, hop) > VOICE_POWER).float()
    reach = 2 * HOP // hop
    return nn.functional.max_pool1d(loud, 2 * reach + 1, 1, reach)[0]


def examples(scenes: list[Scene], first: Network) -> Iterator[tuple[Tensor, ...]]:
    """Features, context, voice labels, the target, and each filter's input. Frames come first."""
    x, context = inputs(table(np.stack([scene.noisy for scene in scenes])), first)
    for i, scene in enumerate(scenes):
        target = Target.of(scene, HOP)
        labels = voice_labels(target.clean.flatten(), HOP)
        high, best = HIGH.input(scene.noisy), BEST.input(scene.noisy)
        yield x[i], context[:, i], labels, *target, *high, *best


def supply(mixtures: Mixtures, first: Network) -> Iterator[tuple[Tensor, ...]]:
    while True:
        yield from examples([mixtures.scene() for _ in range(GROUP)], first)


def losses(fine: Fine, batch: list[Tensor], state: State) -> tuple[Tensor, State]:
    """Those of `losses.NAMES` and that of the voice probability, as means over the heads."""
    x, context, is_voice, clean, volume, *noisy = batch
    with torch.autocast("cpu", enabled=HAS_BFLOAT16):
        entered, y, state = fine(x, context, state)
        outputs = [head(x, entered, y) for head in fine.heads]
    rows = []
    for (logits, voice), quality, own in zip(outputs, (HIGH, BEST), (noisy[:4], noisy[4:])):
        errors = sound_losses(quality.cleaned(logits.sigmoid(), Input(*own)), Target(clean, volume))
        rows.append(torch.cat([errors, voice_loss(voice, is_voice[: len(voice)])[None]]))
    return torch.stack(rows).mean(0), state
