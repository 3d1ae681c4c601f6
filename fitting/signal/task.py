"""The task of fitting the model of a signal's noise."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pywt
import torch
from numpy.random import Generator
from torch import Tensor, nn

from denoise_cli.methods.signal.bands import BANDS
from denoise_cli.methods.signal.features import Features, features
from denoise_cli.methods.signal.network import BLOCK_ANCHORS, LAYERS, WEIGHTS, predict
from denoise_cli.streaming.stream import Array
from fitting.signal import recordings
from fitting.signal.examples import Truth, drawn_length, examples
from fitting.signal.loss import Outcome, outcome
from fitting.signal.mixtures import NOISES, Mixture, drawn_log, drawn_mixture, mixed
from fitting.signal.recordings import Excerpt
from fitting.validation import Case

#: The width of the layers that read the summary. It keeps the file of weights under 500 kB.
WIDTH = 160
#: The width of those that read a block. It is small, since they run once for every 16 samples.
BLOCK_WIDTH = 40
#: The examples in a batch.
BATCH = 256
#: The examples that are made for each step. One costs more to make than to learn from, so each is used many times.
FRESH = 24
#: The batch is drawn from so many of the latest examples, which take about 700 MB.
KEPT = 60_000
#: Examples of one length are made together.
ALIKE = 8
#: PyWavelets' test signals that validate the model. It is fitted on none of them.
UNSEEN = ("Ramp", "HiSine", "LoSine", "LinChirp", "TwoChirp", "QuadChirp", "MishMash", "WernerSorrows", "Riemann")
#: The cases of each kind for the gate.
CASES = 40
#: Their least and greatest lengths. Each must have several stretches, and be quick to denoise.
CASE_LENGTHS = (256, 4096)
#: The gate judges stretches of this many samples. In shorter ones the error is too much a matter of chance.
STRETCH = 64
#: Errors count down to this share of a signal's power, 100 dB under it: a log's quiet stretches lie that low.
NEGLIGIBLE = 1e-10

Batch = tuple[Features, Truth]


class Network(nn.Module):
    """The weights that `predict` needs."""

    def __init__(self) -> None:
        super().__init__()
        white = features(0.2 * np.random.default_rng(0).standard_normal((32, 2048)))[0]
        self.register_buffer("white", torch.tensor(white.summary.mean(axis=0)).half().float())
        shapes = {
            "summary": (white.summary.shape[1], WIDTH),
            **{f"{name}{number}": (WIDTH, WIDTH) for number in range(LAYERS) for name in ("widen", "narrow")},
            "block": (white.blocks.shape[2], BLOCK_WIDTH),
            "context": (WIDTH, BLOCK_WIDTH),
            "block_hidden": (BLOCK_WIDTH, BLOCK_WIDTH),
            "output_figures": (WIDTH, 7),
            "output_floors": (WIDTH, white.floors.shape[1]),
            "output_laws": (WIDTH, white.functions.shape[1]),
            "output_bands": (WIDTH, 2 * BANDS * 4),
            "output_profile": (BLOCK_WIDTH, 1 + BLOCK_ANCHORS),
        }
        for name, shape in shapes.items():
            self.add_module(name, layer := nn.Linear(*shape))
            if name.startswith("output"):
                nn.init.zeros_(layer.weight)

    def forward(self, batch: Batch) -> Outcome:
        seen: Any
        truth: Any
        seen, truth = (map(torch.from_numpy, part) for part in batch)
        return outcome(predict(self.state_dict(keep_vars=True), Features(*seen), torch), Truth(*truth))


class SignalTask:
    weights, steps, rate = WEIGHTS, 9_000, 2e-3

    def __init__(self, data: Path, work: Path) -> None:
        shaped, unshaped = (recordings.load(data / "signals" / folder) for folder in ("shaped", "random"))
        self._fitted, self._held_out = zip(shaped, unshaped, strict=True)

    def network(self) -> nn.Module:
        return Network()

    def batches(self, random: Generator) -> Iterator[Batch]:
        kept: list[Array] = []
        made, split = 0, len(Features._fields)
        while True:
            for _ in range((FRESH if made else 8 * BATCH) // ALIKE):
                length = drawn_length(random)
                seen, truth = examples([drawn_mixture(random, length, *self._fitted) for _ in range(ALIKE)], random)
                kept = kept or [np.empty((KEPT, *part.shape[1:]), part.dtype) for part in (*seen, *truth)]
                for store, part in zip(kept, (*seen, *truth), strict=True):
                    store[made % KEPT :][:ALIKE] = part
                made += ALIKE
            drawn = random.integers(min(made, KEPT), size=BATCH)
            parts = [store[drawn] for store in kept]
            yield Features(*parts[:split]), Truth(*parts[split:])

    def loss(self, network: nn.Module, batch: Batch) -> Tensor:
        loss: Tensor = network(batch).loss.mean()
        return loss

    def cases(self) -> Iterator[Case]:
        random = np.random.default_rng(0)
        for kind in (*NOISES, "random", "unseen", "logs"):
            for _ in range(CASES):
                mixture = self._held_out_mixture(random, kind)
                yield Case(kind, mixture.clean, mixture.noisy, {}, STRETCH, NEGLIGIBLE)

    def _held_out_mixture(self, random: Generator, kind: str) -> Mixture:
        while True:
            length = int(np.clip(drawn_length(random), *CASE_LENGTHS))
            if kind == "logs":
                return drawn_log(random, length)
            if kind == "unseen":
                excerpt: Excerpt | None = Excerpt(pywt.data.demo_signal(random.choice(UNSEEN), 2048))
            else:
                excerpt = self._held_out[kind == "random"].excerpt(random, length)
            if excerpt and (mixture := mixed(random, excerpt, kind if kind in NOISES else "white", kind == "random")):
                return mixture
