"""The two tasks for sound. They share the network and the loss, and differ in their scenes."""

from collections.abc import Iterator
from functools import cached_property
from itertools import cycle
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from denoise_cli.methods.sound.network import SOUND_WEIGHTS, VOICE_WEIGHTS
from denoise_cli.streaming.stream import Array
from fitting.sound import loss, recordings, scenes
from fitting.sound.batches import PRECISION, Batch, prepared, replayed, stacked
from fitting.sound.mixtures import Mixer, Role, Script
from fitting.sound.network import Network


class SoundTask:
    """The default, which keeps speech and music, and --keep all."""

    weights, wide = SOUND_WEIGHTS, False
    steps, rate = 16000, 7e-4
    script: Script = {  # noqa: RUF012 - never changed
        scenes.talk: Role(38, 0.65),
        scenes.passing_noise: Role(11, 0.5),
        scenes.music: Role(27, 0.25),
        scenes.rain_with_clip: Role(1, 0.25),
        scenes.talk_over_music: Role(6, 0.35),
        scenes.programme: Role(11, 0.45),
        scenes.everything: Role(6, 0.45),
    }
    #: Steps of an example and examples in a batch, taken in turn: 3.2, 6.4 and 9.6 seconds. Real windows vary too.
    shapes: tuple[tuple[int, int], ...] = ((120, 11), (240, 6), (120, 11), (360, 4))
    #: The least gain, a little under the default limit of --reduce, and the weight of the error in loudness.
    floor, heard_weight = 0.025, 4.0
    #: Each kind of scene is validated on so many examples of so many steps.
    validation = (60, 240)

    def __init__(self, data: Path, work: Path) -> None:
        self._fitted, self._held_out = recordings.load(data, work)

    def network(self) -> nn.Module:
        return Network(self.wide)

    def batches(self, random: np.random.Generator) -> Iterator[Batch]:
        supplies = {
            (steps, size): replayed(Mixer(self._fitted, self.script, self.wide, steps, random), size, random)
            for steps, size in self.shapes
        }
        return (next(supplies[shape]) for shape in cycle(self.shapes))

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        return self._terms(network, batch).total(self.heard_weight)

    def validate(self, network: nn.Module) -> dict[str, Array]:
        """Each example's gain in SNR."""
        return {
            kind: torch.cat([self._terms(network, stacked([one])).gain for one in examples]).numpy()
            for kind, examples in self._examples.items()
        }

    @cached_property
    def _examples(self) -> dict[str, list[Batch]]:
        (count, steps), examples = self.validation, {}
        for make, role in self.script.items():
            mixer = Mixer(self._held_out, {make: role}, self.wide, steps, np.random.default_rng(0), uses=1)
            examples[make.__name__] = [prepared(mixer.example()) for _ in range(count)]
        return examples

    def _terms(self, network: nn.Module, batch: Batch) -> "loss.Terms":
        with torch.autocast("cpu", torch.bfloat16, enabled=torch.bfloat16 == PRECISION):
            prediction = network(batch.moving, batch.fixed)
        return loss.terms(*prediction, batch, self.floor)


class VoiceTask(SoundTask):
    """--keep voice and --dereverb."""

    weights, wide = VOICE_WEIGHTS, True
    steps, rate = 4000, 4e-4
    script: Script = {  # noqa: RUF012 - never changed
        scenes.talk: Role(30, 0.7),
        scenes.passing_noise: Role(2, 0.5),
        scenes.voice_from_music: Role(12, 0.6),
        scenes.voice_from_programme: Role(3, 0.5),
        scenes.voice_from_room: Role(53, 0.6),
    }
    shapes = ((120, 10), (120, 10), (120, 10), (300, 4))
    floor, heard_weight = 0.01, 6.0
