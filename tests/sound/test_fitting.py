"""The tasks for sound, in PyTorch. These skip without it."""

from itertools import repeat

import numpy as np
import pytest
import soundfile

from denoise_cli.dsp.transforms.packet_pair import LOW_BANDS, PacketPair
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.features import IS_KNOWN, QUIETER, SWITCH, Features
from denoise_cli.methods.sound.network import ALPHA, BETA, predict
from denoise_cli.methods.weights import shipped_weights
from denoise_cli.prox import Abs
from tests.material import RATE, chord, coloured, music, speech, white

torch = pytest.importorskip("torch")

from fitting.sound import batches, recordings, rooms, scenes, scores  # noqa: E402
from fitting.sound.loss import FirmGain  # noqa: E402
from fitting.sound.mixtures import Mixer  # noqa: E402
from fitting.sound.augmenter import Augmenter  # noqa: E402
from fitting.sound.synthesis import low_result  # noqa: E402
from fitting.sound.task import SoundTask, VoiceTask  # noqa: E402
from fitting.trainer import Trainer  # noqa: E402
from fitting.weights import Recipe, with_weights  # noqa: E402

STEPS = 60


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    sounds = {
        "speech": speech(),
        "noise": coloured(4 * RATE, 0.7),
        "music": music(),
        "notes": chord(1),
        "other": chord(),
        "rooms": white(RATE) * np.exp(-10 * np.arange(RATE) / RATE),
    }
    for kind, samples in sounds.items():
        (folder / kind).mkdir()
        for name in ("1_1", "1_2", "2_1", "3_1"):
            soundfile.write(folder / kind / f"{name}.flac", 0.5 * samples / np.abs(samples).max(), RATE)
    return folder


@pytest.fixture(autouse=True)
def without_fluidsynth(monkeypatch):
    monkeypatch.setattr(scores, "is_available", lambda: False)


@pytest.fixture
def library(data, tmp_path):
    return recordings.load(data, tmp_path)[0]


@pytest.mark.parametrize("kind", [SoundTask, VoiceTask])
def test_the_two_forward_passes_agree_on_the_shipped_weights(kind, data, library, tmp_path):
    task, mixer = kind(data, tmp_path), Mixer(library, kind.script, kind.wide, STEPS, np.random.default_rng(0))
    examples = [mixer.example() for _ in range(30)]
    for hint in (IS_KNOWN, QUIETER, SWITCH):
        examples.append(next(one for _ in range(300) if (one := mixer.example()).fixed[:, hint].any()))
    batch = batches.stacked([batches.prepared(example, torch.float32) for example in examples])
    snr, *rest = with_weights(task.network(), task.weights).requires_grad_(False)(batch.moving, batch.fixed)
    for index, example in enumerate(examples):
        ours = predict(Features(example.moving, example.fixed, 1.0), shipped_weights(task.weights))
        for one, other in zip(ours, (torch.cat(snr, 1), *rest), strict=True):
            assert np.allclose(one, other[index], atol=5e-3)


def test_the_loss_goes_through_the_papers_operator():
    snr = np.linspace(-8, 8, 200, dtype=np.float32)
    size = np.sqrt(1 + np.exp(snr))
    exact = np.maximum(Abs().prox(size, ALPHA, BETA) / size, 0.025)
    assert np.allclose(FirmGain.apply(torch.from_numpy(snr), 0.025), exact, atol=1e-6)


def test_the_loss_is_on_the_sound_that_the_package_would_write():
    pair, random = PacketPair(RATE * 8 // 5, RATE, has_end=False), np.random.default_rng(0)
    bands = pair.forward(white(pair.padding.length))
    fine, coarse = (random.random(part.shape) for part in (bands.fine, bands.coarse))
    share = np.append(random.random(cells.LOW_PATCHES - 1), 0)
    written = pair.forward(bands.inverse(fine, [coarse], share)).coarse[: LOW_BANDS - 2]
    parts = (bands.fine * fine, (bands.coarse * coarse)[:LOW_BANDS], share)
    assert np.abs(low_result(*(torch.from_numpy(part)[None] for part in parts))[0, :-2].numpy() - written).max() < 0.01


@pytest.mark.parametrize("kind", [SoundTask, VoiceTask])
def test_a_few_steps_on_one_batch_lower_its_loss(kind, data, tmp_path):
    task = kind(data, tmp_path)
    task.shapes, task.validation = ((STEPS, 2),), (1, STEPS)
    batch = next(task.batches(np.random.default_rng(0)))
    task.batches = lambda _: repeat(batch)
    torch.manual_seed(0)
    trainer = Trainer(task, task.network(), Recipe("", "", 25, 0, 5e-3, 1, None))
    first, *_, last = trainer.losses()
    assert last < first - 1
    figures = task.validate(trainer.average)
    assert {name: np.isfinite(each).sum() for name, each in figures.items()} == {one.__name__: 1 for one in kind.script}


def test_only_what_comes_after_50_ms_is_a_rooms_tail(library):
    augmenter, split = Augmenter(library, RATE, 2 * RATE, np.random.default_rng(0)), RATE // 20
    for _ in range(10):
        early, tail = np.abs(augmenter.samples(rooms.room(augmenter)))
        assert max(early[split:].max(), tail[:split].max()) < 1e-3 * min(early.max(), tail.max())


def test_music_is_wanted_in_a_programme_unless_only_the_voice_is(library):
    augmenter = Augmenter(library, RATE, 2 * RATE, np.random.default_rng(0))
    assert scenes.programme(augmenter).other.any()
    assert all(make(augmenter).other is None for make in VoiceTask.script)


def test_no_source_is_both_fitted_on_and_validated_on(data, tmp_path):
    fitted, held_out = recordings.load(data, tmp_path)
    for kind in recordings.FOLDERS:
        ours, theirs = ({recording.source for recording in library[kind]} for library in (fitted, held_out))
        assert theirs
        assert sorted([*ours, *theirs]) == ["1", "2", "3"]
