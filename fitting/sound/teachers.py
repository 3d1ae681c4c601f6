"""Distillation: two sets of weights that each know one job teach the network that is to do both.

A teacher's answer has none of the chance that the true noise has, so a step learns more from it. The teachers are
weights such as release 0.3.0's: one set that keeps all wanted sound, and one that keeps a voice alone.
"""

from pathlib import Path

import torch
from torch import Tensor

from denoise_cli.methods.sound.features import DEREVERB, KEEP_ALL
from fitting.sound import loss
from fitting.sound.batches import PRECISION, Batch, stacked
from fitting.sound.mixtures import Mixture
from fitting.sound.network import Network
from fitting.weights import with_weights


class Teachers:
    def __init__(self, sound: Path, voice: Path) -> None:
        # On plain speech the mean of the two does better than either.
        self._sound, self._voice, self._both = (
            with_weights(Network(), *paths).requires_grad_(False) for paths in ([sound], [voice], [sound, voice])
        )

    def taught(self, mixture: Mixture, example: Batch) -> Batch:
        """With the answer of the teacher that knows the example's mode and kind, if either does."""
        mode, is_speech, batch = mixture.mode, mixture.scene.other is None, stacked([example])
        if not mixture.is_taught or (mode.dereverb and not is_speech and mixture.scene.speech is not None):
            return example
        teacher = self._both if is_speech and mode.keep == "auto" else self._sound
        if mode.keep == "voice" or (mode.dereverb and is_speech):
            # Each teacher has one switch, in the place of the first. The voice's is for --dereverb.
            teacher, batch.fixed[:, :, KEEP_ALL] = self._voice, batch.fixed[:, :, DEREVERB]
        with torch.autocast("cpu", torch.bfloat16, enabled=torch.bfloat16 == PRECISION):
            snr: list[Tensor] = teacher(batch.moving, batch.fixed)[0]
        fine, coarse = loss.compared(*loss.grids(snr))
        return example._replace(
            taught_fine=fine[0].float(), taught_coarse=coarse[0].float(), is_taught=torch.tensor(1.0)
        )
