"""The PyTorch side. These skip without it."""

import sys

import numpy as np
import pytest
import soundfile

from denoise_cli.models.sound import cells
from denoise_cli.models.sound.features import Features
from denoise_cli.models.sound.network import ALPHA, BETA, WEIGHTS, predict, shipped_weights
from denoise_cli.prox import Abs
from denoise_cli.transforms.packet_pair import LOW_BANDS, PacketPair
from tests.material import RATE, chord, coloured, music, speech, white

torch = pytest.importorskip("torch")

from fitting.export import export  # noqa: E402
from fitting.fit import Fit  # noqa: E402

from fitting import __main__ as command  # noqa: E402
from fitting.muon import Muon  # noqa: E402
from fitting.sound import batches, recordings, scores  # noqa: E402
from fitting.sound.loss import FLOOR, FirmGain  # noqa: E402
from fitting.sound.mixtures import Mixer  # noqa: E402
from fitting.sound.network import Network  # noqa: E402
from fitting.sound.synthesis import low_result  # noqa: E402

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
def examples(data, tmp_path):
    mixer = Mixer(recordings.load(data, tmp_path)[0], STEPS, np.random.default_rng(0))
    return [mixer.example() for _ in range(12)]


def test_the_two_forward_passes_agree_on_the_shipped_weights(examples):
    network = Network().requires_grad_(False)
    network.load_state_dict({name: torch.from_numpy(value) for name, value in shipped_weights().items()})
    batch = batches.stacked([batches.prepared(example, torch.float32) for example in examples])
    snr, *rest = network(batch.moving, batch.fixed)
    assert any(example.fixed[:, 5].any() for example in examples), "one should have known noise"
    for index, example in enumerate(examples):
        ours = predict(Features(example.moving, example.fixed, 1.0), shipped_weights())
        for one, other in zip(ours, (torch.cat(snr, 1), *rest), strict=True):
            assert np.allclose(one, other[index], atol=5e-3)


def test_the_loss_goes_through_the_papers_operator():
    snr = np.linspace(-8, 8, 200, dtype=np.float32)
    size = np.sqrt(1 + np.exp(snr))
    exact = np.maximum(Abs().prox(size, ALPHA, BETA) / size, FLOOR)
    assert np.allclose(FirmGain.apply(torch.from_numpy(snr)), exact, atol=1e-6)


def test_the_loss_is_on_the_sound_that_the_package_would_write():
    pair, random = PacketPair(RATE * 8 // 5, RATE, has_end=False), np.random.default_rng(0)
    bands = pair.forward(white(pair.padding.length))
    fine, coarse = (random.random(part.shape) for part in (bands.fine, bands.coarse))
    share = np.append(random.random(cells.LOW_PATCHES - 1), 0)
    written = pair.forward(bands.inverse(fine, [coarse], share)).coarse[: LOW_BANDS - 2]
    parts = (bands.fine * fine, (bands.coarse * coarse)[:LOW_BANDS], share)
    assert np.abs(low_result(*(torch.from_numpy(part)[None] for part in parts))[0, :-2].numpy() - written).max() < 0.01


def test_a_few_steps_lower_the_loss(examples):
    fit, batch = Fit(), batches.stacked([batches.prepared(example) for example in examples[:4]])
    before = fit.lesson(batch).loss
    for _ in range(25):
        fit.step([fit.lesson(batch)], 0)
    assert fit.lesson(batch).loss < before - 1


def test_muon_takes_the_steps_of_pytorchs_own():
    torch.manual_seed(0)
    ours, theirs = (torch.zeros(24, 16, requires_grad=True) for _ in range(2))
    optimisers = Muon([ours], 0.1), torch.optim.Muon([theirs], weight_decay=0.1, adjust_lr_fn="match_rms_adamw")
    for _ in range(5):
        ours.grad = theirs.grad = torch.randn(24, 16)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = 0.1
            optimiser.step()
    assert (ours - theirs).norm() < 0.05 * theirs.norm()


def test_a_fit_can_start_from_the_shipped_weights(tmp_path):
    fit = Fit()
    fit.start_from(WEIGHTS)
    export(fit.network, tmp_path / "weights.npz")
    with np.load(WEIGHTS) as shipped, np.load(tmp_path / "weights.npz") as again:
        assert all(np.array_equal(shipped[name], again[name]) for name in shipped)


def test_several_weights_to_start_from_are_averaged(tmp_path):
    np.savez(tmp_path / "tripled.npz", **{name: 3 * array for name, array in shipped_weights().items()})
    fit = Fit()
    fit.start_from(WEIGHTS, tmp_path / "tripled.npz")
    assert all(np.allclose(ours, 2 * shipped_weights()[name]) for name, ours in fit.network.state_dict().items())


def test_no_source_is_both_fitted_on_and_validated_on(data, tmp_path):
    fitted, held_out = recordings.load(data, tmp_path)
    for kind in recordings.FOLDERS:
        ours, theirs = ({recording.source for recording in library[kind]} for library in (fitted, held_out))
        assert theirs
        assert sorted([*ours, *theirs]) == ["1", "2", "3"]


def test_a_fit_resumes_and_writes_weights_that_the_package_reads(data, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "SHAPES", ((STEPS, 2),))
    monkeypatch.setattr(command, "VALIDATION_BATCHES", 1)
    monkeypatch.setattr(command, "prepare_process", lambda: None)
    monkeypatch.setattr(torch, "set_flush_denormal", lambda _: None)

    def steps_after(minutes):
        options = ["--work", tmp_path, "--weights", tmp_path / "new.npz", "--minutes", minutes]
        monkeypatch.setattr(sys, "argv", ["fitting", *map(str, [data, *options])])
        command.main()
        return torch.load(tmp_path / "checkpoint.pt")

    first = steps_after(1e-6)
    assert (first["steps"], steps_after(1e-6)["steps"], steps_after(first["minutes"] + 1e-6)["steps"]) == (1, 1, 2)
    with np.load(tmp_path / "new.npz", allow_pickle=False) as written:
        assert {name: written[name].shape for name in written} == {n: w.shape for n, w in shipped_weights().items()}
