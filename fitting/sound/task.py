"""The task of fitting the model for sound, in all of its modes."""

from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from denoise_cli.methods.sound.features import Mode
from denoise_cli.methods.sound.network import WEIGHTS
from fitting.sound import loss, recordings, scenes
from fitting.sound.batches import PRECISION, Batch, prepared, replayed
from fitting.sound.examples import analysed
from fitting.sound.mixtures import Mixer, Mixture, Scenes, SceneWeight
from fitting.sound.network import Network
from fitting.sound.teachers import Teachers
from fitting.validation import Case

AUTO, VOICE, ALL = map(Mode, ("auto", "voice", "all"))
DRY, DRY_VOICE, DRY_ALL = (mode._replace(dereverb=True) for mode in (AUTO, VOICE, ALL))

#: For each scene: the odds that it comes in each mode, and how often it is at the lower rate.
SCENES: Scenes = {
    scenes.talk: SceneWeight({AUTO: 21, VOICE: 9, DRY: 9.5, DRY_VOICE: 2.5, DRY_ALL: 0.7}, 0.65),
    scenes.passing_noise: SceneWeight({AUTO: 4, VOICE: 0.5}, 0.5),
    scenes.talkers: SceneWeight({AUTO: 2.6, VOICE: 2.3, ALL: 0.2, DRY: 0.5, DRY_VOICE: 0.3}, 0.7, is_taught=False),
    scenes.human: SceneWeight({AUTO: 4.6, VOICE: 1.4, DRY: 0.1}, 0.5, is_taught=False),
    scenes.music: SceneWeight({AUTO: 20, DRY: 1}, 0.25),
    scenes.lone_tone: SceneWeight({AUTO: 0.6}, 0.6),
    scenes.disc: SceneWeight({AUTO: 3.2}, 0.1, is_taught=False),
    scenes.rain_with_clip: SceneWeight({AUTO: 0.5}, 0.25),
    scenes.talk_over_music: SceneWeight({AUTO: 3.5, DRY: 0.3}, 0.35),
    scenes.programme: SceneWeight({AUTO: 6.5, DRY: 0.4}, 0.45),
    scenes.everything: SceneWeight({ALL: 3.5, DRY_ALL: 0.3}, 0.45),
    scenes.voice_from_music: SceneWeight({VOICE: 15, DRY_VOICE: 0.5}, 0.6),
    scenes.voice_from_programme: SceneWeight({VOICE: 5}, 0.5),
}
#: A scene is validated in each mode that has at least these odds.
VALIDATED_ODDS = 0.7
#: The seconds in a stretch, of which the gate minds the worst.
STRETCH_SECONDS = 0.8


class SoundTask:
    weights = WEIGHTS
    steps = 11_200
    rate = 6e-4
    #: The steps of an example and the examples in a batch, taken in turn: 3.2, 6.4 and 9.6 seconds.
    shapes: tuple[tuple[int, int], ...] = ((120, 12), (240, 6), (120, 12), (360, 4))
    #: The same for the cases of each kind in the validation. The long ones, of 16 s, take two windows.
    validated: tuple[tuple[int, int], ...] = ((240, 40), (600, 8))

    def __init__(self, data: Path, work: Path, teachers: Sequence[Path] = ()) -> None:
        self._teachers = Teachers(*teachers) if teachers else None
        self._fitted, self._held_out = recordings.load(data, work)

    def network(self) -> nn.Module:
        return Network()

    def batches(self, random: np.random.Generator) -> Iterator[Batch]:
        supplies = {
            (steps, size): replayed(map(self._example, Mixer(self._fitted, SCENES, steps, random)), size, random)
            for steps, size in self.shapes
        }
        return (next(supplies[shape]) for shape in cycle(self.shapes))

    def _example(self, mixture: Mixture) -> Batch:
        example = prepared(analysed(mixture))
        return self._teachers.taught(mixture, example) if self._teachers else example

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16, enabled=torch.bfloat16 == PRECISION):
            snr, fine_share, expected, presence = network(batch.moving, batch.fixed)
        return loss.terms(snr, fine_share, expected, presence, batch).total()

    def cases(self) -> Iterator[Case]:
        random = np.random.default_rng(0)
        for make, weight in SCENES.items():
            for mode in (mode for mode, odds in weight.modes.items() if odds >= VALIDATED_ODDS):
                kind = f"{make.__name__} --keep {mode.keep}{' --dereverb' * mode.dereverb}"
                for steps, count in self.validated:
                    mixer = Mixer(self._held_out, {make: weight._replace(modes={mode: 1})}, steps, random, uses=1)
                    for mixture in islice(mixer, count):
                        augmenter = mixture.augmenter
                        clean, noise = map(augmenter.samples, (mixture.clean, mixture.noise))
                        options = {"rate": augmenter.rate, "keep": mode.keep, "dereverb": mode.dereverb}
                        stretch = round(STRETCH_SECONDS * augmenter.rate)
                        yield Case(kind, clean, clean + noise, options | {"noise_clip": mixture.clip}, stretch)
