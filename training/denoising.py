"""The lesson of the trunk and the three qualities: noisy scenes, heard through the projector."""

import copy
from collections.abc import Iterator
from itertools import islice
from typing import Any

import torch
from torch import Tensor, nn

import fine_features
from filtering import FILTERS, HOP, Input
from fine import TOKENS
from hearing import features
from lesson import Batch, Lesson, parts, quickly, stacked
from losses import SENSES, Listener, Target, cross_entropy, high_band_loss
from mixtures import Mixtures
from model import Model
from recurrent import State, carried
from tables import table
from trunk import LOW
from wideband import WideMixtures

# A take is so many scenes of 6.4 s. In a long one the state settles.
SCENES = (1, 1, 1, 1, 1, 1, 2, 3)
# A scene is learned in this many steps, with the state carried between them.
PARTS = 4
BATCH_STEPS = 8
# This share of takes goes on from another's state, as a long call would.
CARRIED = 0.35
# A hop is voice if it is within 32 dB of the voice's mean power.
VOICE_POWER = 6e-4


def voice_labels(clean: Tensor) -> Tensor:
    """For each hop, whether a voice sounds at its start, or 20 ms to either side."""
    squares = nn.functional.pad(clean * clean, (2 * HOP, HOP))[None]
    loud = (nn.functional.avg_pool1d(squares, 4 * HOP, HOP) > VOICE_POWER).float()
    return nn.functional.max_pool1d(loud, 9, 1, 4)[0]


def example(mixtures: WideMixtures, quality: str, scenes: int) -> Batch:
    scene, heard, high = mixtures.take(scenes)
    x, target = torch.from_numpy(features(heard)), Target.of(scene, HOP)
    common = {"features": x, "voice": voice_labels(target.clean.flatten())}
    common["keeps state"] = torch.arange(scenes * PARTS) >= (mixtures.rng.random() > CARRIED)
    common["high band"] = table(high / scene.volume[::HOP, None, None] ** 2)
    own = target._asdict() | FILTERS[quality].input(scene.noisy)._asdict()
    if quality != "fast":
        common["fine"], common["spectrum"] = fine_features.of_sound(scene.noisy, heard, x)
    return common | {f"{quality} {name}": values for name, values in own.items()}


def lane(mixtures: WideMixtures, quality: str, skipped: int) -> Iterator[Batch]:
    """One take after another, a batch at a time, less the first few parts."""
    counts = iter(lambda: int(mixtures.rng.choice(SCENES)), 0)
    every = (it for n in counts for it in parts(example(mixtures, quality, n), n * PARTS))
    own = islice(every, skipped, None)
    while True:
        steps = list(islice(own, BATCH_STEPS))
        yield {name: torch.cat([it[name] for it in steps]) for name in steps[0]}


class Denoising(Lesson):
    """Each lane is heard at one quality. The trunk runs on all of them, and learns from all."""

    trains = ("trunk", "fine")

    def __init__(self, recipe: dict[str, Any]) -> None:
        super().__init__(recipe)
        self.filters, self.listener = nn.ModuleDict(copy.deepcopy(FILTERS)), Listener()
        self.features = fine_features.Features()
        self.lanes = [recipe["lanes"][quality] for quality in FILTERS]
        self.trunk_state: State = []
        self.fine_state: State = []

    def batches(self, mixtures: Mixtures) -> Iterator[Batch]:
        wide = WideMixtures(mixtures)
        qualities = [quality for quality, count in zip(FILTERS, self.lanes) for _ in range(count)]
        # Out of step, or each step would learn only from the starts of scenes, or only from their ends.
        lanes = [lane(wide, quality, index % PARTS) for index, quality in enumerate(qualities)]
        return (stacked(list(it)) for it in zip(*lanes))

    def steps(self, model: Model, batch: Batch) -> Iterator[dict[str, Tensor]]:
        for part in parts(batch, BATCH_STEPS):
            kept = part["keeps state"][0]
            self.trunk_state = carried(self.trunk_state, kept)
            self.fine_state = carried(self.fine_state, kept[self.lanes[0] :].repeat(TOKENS))
            yield self.losses(model, part)

    def losses(self, model: Model, part: Batch) -> dict[str, Tensor]:
        fast, voice = self.lanes[0], part["voice"]
        with quickly(voice):
            logits, context, self.trunk_state = model.trunk(part["features"], self.trunk_state)
        losses = self.heard("fast", logits[:, :fast, :LOW], part)
        losses["fast voice"] = cross_entropy(logits[..., -1], voice)
        gains = 0.01 + 0.99 * logits[..., LOW:-1].sigmoid()
        losses["fast high_band"] = high_band_loss(gains, part["high band"])
        x = self.features(part["fine"], part["spectrum"], logits[:, fast:])
        with quickly(voice):
            entered, y, self.fine_state = model.fine(x, context[:, fast:], self.fine_state)
            own = zip(*(v.split(self.lanes[1:], at) for v, at in ((x, 1), (entered, 2), (y, 2))))
            outputs = [head(*inputs) for head, inputs in zip(model.fine.heads, own)]
        labels = voice[::2, fast:].split(self.lanes[1:], 1)
        for quality, (mask, likely), is_voice in zip(("high", "best"), outputs, labels):
            losses |= self.heard(quality, mask, part)
            losses[f"{quality} voice"] = cross_entropy(likely, is_voice[: len(likely)])
        return losses

    def heard(self, quality: str, logits: Tensor, part: Batch) -> dict[str, Tensor]:
        noisy = Input(*(part[f"{quality} {name}"] for name in Input._fields))
        target = Target(*(part[f"{quality} {name}"] for name in Target._fields))
        errors = self.listener(self.filters[quality](logits.sigmoid(), noisy), target)
        return {f"{quality} {sense}": error for sense, error in zip(SENSES, errors)}
