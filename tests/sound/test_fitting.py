"""The tasks for sound, in PyTorch. These skip without it."""

from itertools import islice, product

import numpy as np
import pytest
import soundfile

from denoise_cli import denoise
from denoise_cli.dsp.transforms.packet_pair import LOW_BANDS, PacketPair
from denoise_cli.methods.sound import cells
from denoise_cli.methods.sound.features import DEREVERB, IS_KNOWN, KEEP_ALL, KEEP_VOICE, QUIETER, Features, Mode
from denoise_cli.methods.sound.network import ALPHA, BETA, WEIGHTS, infer
from denoise_cli.methods.weights import shipped_weights
from denoise_cli.prox import Abs
from tests.material import RATE, chord, coloured, music, speech, white

torch = pytest.importorskip("torch")

from fitting.sound import batches, recordings, rooms, scenes, scores  # noqa: E402
from fitting.sound.augmenter import Augmenter  # noqa: E402
from fitting.sound.examples import analysed  # noqa: E402
from fitting.sound.loss import BANDS, STRETCH, FirmGain, by_stretch, terms  # noqa: E402
from fitting.sound.mixtures import Mixer, SceneWeight  # noqa: E402
from fitting.sound.network import Network  # noqa: E402
from fitting.sound.synthesis import low_result  # noqa: E402
from fitting.sound.task import SCENES, SoundTask  # noqa: E402
from fitting.sound.teachers import Teachers  # noqa: E402
from fitting.trainer import Trainer  # noqa: E402
from fitting.validation import gains  # noqa: E402
from fitting.weights import Recipe, with_weights  # noqa: E402

STEPS = 60


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    sounds = {
        "speech": speech(),
        "human": speech(2),
        "surface": white(2 * RATE),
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


@pytest.mark.parametrize("steps", [STEPS, 240], ids=["one anchor", "several"])
def test_the_two_forward_passes_agree_on_the_shipped_weights(steps, data, library, tmp_path):
    task, made = SoundTask(data, tmp_path), map(analysed, Mixer(library, SCENES, steps, np.random.default_rng(0)))
    examples = list(islice(made, 6))
    for told in (IS_KNOWN, QUIETER, KEEP_ALL, KEEP_VOICE, DEREVERB):
        examples.append(next(one for one in islice(made, 300) if one.fixed[:, told].any()))
    batch = batches.stacked([batches.prepared(example, torch.float32) for example in examples])
    snr, *rest = with_weights(task.network(), task.weights).requires_grad_(False)(batch.moving, batch.fixed)
    for index, example in enumerate(examples):
        ours = infer(Features(example.moving, example.fixed, example.unit), shipped_weights(task.weights))
        for one, other in zip(ours, (torch.cat(snr, 1), *rest), strict=True):
            assert np.allclose(one, other[index], atol=5e-3)


def test_the_loss_goes_through_the_papers_operator():
    snr = np.linspace(-8, 8, 200, dtype=np.float32)
    size = np.sqrt(1 + np.exp(snr))
    exact = np.maximum(Abs().prox(size, ALPHA, BETA) / size, 0.025)
    assert np.allclose(FirmGain.apply(torch.from_numpy(snr), torch.tensor(0.025)), exact, atol=1e-6)


def test_the_loss_is_on_the_sound_that_the_package_would_write():
    pair, random = PacketPair(RATE * 8 // 5, RATE, has_end=False), np.random.default_rng(0)
    bands = pair.forward(white(pair.padding.length))
    fine, coarse = (random.random(part.shape) for part in (bands.fine, bands.coarse))
    share = random.random((cells.LOW_PATCHES, fine.shape[1]))
    share[-1] = 0
    written = pair.forward(bands.inverse(fine, [coarse], share)).coarse[: LOW_BANDS - 2]
    parts = (bands.fine * fine, (bands.coarse * coarse)[:LOW_BANDS], share)
    assert np.abs(low_result(*(torch.from_numpy(part)[None] for part in parts))[0, :-2].numpy() - written).max() < 0.01


def test_a_short_fit_cleans_mixtures_that_it_has_not_seen(data, tmp_path, monkeypatch):
    talk = {scenes.talk: SceneWeight({Mode(): 1}, 1)}
    monkeypatch.setattr("fitting.sound.task.SCENES", talk)
    task = SoundTask(data, tmp_path)
    task.shapes = ((STEPS, 2),)
    held_out = recordings.load(data, tmp_path)[1]
    mixtures = islice(Mixer(held_out, talk, STEPS, np.random.default_rng(1)), 24)
    unseen = batches.stacked([batches.prepared(analysed(one), torch.float32) for one in mixtures])
    torch.manual_seed(0)
    trainer = Trainer(task, task.network(), Recipe("", "", 80, 0, 3e-3, 1, []))

    def error():
        return terms(*trainer.average(unseen.moving, unseen.fixed), unseen).error.mean()

    before = error()
    assert len(list(trainer.losses())) == 80
    assert error() < before - 0.5


def test_the_loss_minds_a_quiet_talker_as_much_as_a_loud_one():
    clean = torch.ones(1, len(BANDS), 4 * STRETCH) * torch.tensor([1, 1, 1, 1e-2]).repeat_interleave(STRETCH)
    noise = 0.1 * clean
    loud_erased, quiet_erased = (0.1 * noise + clean * (torch.arange(4 * STRETCH) // STRETCH == at) for at in (0, 3))
    harms = [by_stretch(clean, noise, error)[1].item() for error in (loud_erased, quiet_erased)]
    assert harms[0] > 1
    assert harms[1] == pytest.approx(harms[0], rel=0.05)


def test_the_gate_has_cases_in_every_mode_that_the_package_takes(data, tmp_path):
    task = SoundTask(data, tmp_path)
    task.validated = ((STEPS, 1),)
    cases = list(task.cases())
    modes = {(case.options["keep"], case.options["dereverb"]) for case in cases}
    assert modes == set(product(("auto", "voice", "all"), (False, True)))
    assert all(np.isfinite(gains(case, denoise(case.noisy, **case.options).samples)).all() for case in cases)


def test_only_what_comes_after_50_ms_is_a_rooms_tail(library):
    augmenter, split = Augmenter(library, RATE, 2 * RATE, np.random.default_rng(0)), RATE // 20
    for _ in range(10):
        early, tail = np.abs(augmenter.samples(rooms.room(augmenter)))
        assert max(early[split:].max(), tail[:split].max()) < 1e-3 * min(early.max(), tail.max())


def test_music_is_wanted_in_a_programme_unless_only_the_voice_is(library):
    augmenter = Augmenter(library, RATE, 2 * RATE, np.random.default_rng(0))
    assert scenes.programme(augmenter, Mode()).other.any()
    for make, weight in SCENES.items():
        assert all(make(augmenter, mode).other is None for mode in weight.modes if mode.keep == "voice")


def test_no_source_is_both_fitted_on_and_validated_on(data, tmp_path):
    fitted, held_out = recordings.load(data, tmp_path)
    for kind in recordings.FOLDERS:
        ours, theirs = ({recording.source for recording in library[kind]} for library in (fitted, held_out))
        assert theirs
        assert sorted([*ours, *theirs]) == ["1", "2", "3"]


def test_teachers_answer_only_for_the_scenes_that_they_know(library):
    teachers, random = Teachers(WEIGHTS, WEIGHTS), np.random.default_rng(0)
    for make, is_known in ((scenes.music, True), (scenes.talkers, False)):
        mixture = next(Mixer(library, {make: SCENES[make]._replace(modes={Mode(): 1})}, STEPS, random))
        batch = batches.stacked([teachers.taught(mixture, batches.prepared(analysed(mixture)))])
        with torch.autocast("cpu", torch.bfloat16, enabled=torch.bfloat16 == batches.PRECISION):
            answers = [one(batch.moving, batch.fixed) for one in (with_weights(Network(), WEIGHTS), Network())]
        teacher, novice = (terms(*answer, batch).taught.item() for answer in answers)
        assert teacher < 0.05
        assert (novice > 1) == is_known
