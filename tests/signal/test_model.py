"""The parts of the model for signals, and of its fit, each against a plainer way to the same figure."""

import numpy as np
import pytest
from scipy.optimize import minimize

from denoise_cli.methods.signal.bands import FREQUENCIES, band_coefficients, band_variances, spectrum_of
from denoise_cli.methods.signal.features import Features, features
from denoise_cli.methods.signal.network import WEIGHTS, predict
from denoise_cli.methods.signal.sure import RIDGE, least_risk, pruned
from denoise_cli.methods.weights import shipped_weights
from tests.material import coloured, white


def test_the_weights_are_under_500_kilobytes():
    assert WEIGHTS.stat().st_size < 500_000


@pytest.mark.parametrize("pole", [0, 0.7])
def test_the_bands_hold_the_variances_that_a_spectrum_gives_them(pole):
    power = (1 - pole**2) / np.abs(1 - pole * np.exp(2j * np.pi * FREQUENCIES)) ** 2
    expected = band_variances(power)
    assert band_coefficients(coloured(1 << 17, pole)[None])[0].var(axis=1) == pytest.approx(expected, rel=0.1)
    assert spectrum_of(expected)(FREQUENCIES) == pytest.approx(power, rel=0.06)


@pytest.mark.parametrize("length", [8, 9, 17, 33, 100])
def test_the_shortest_and_plainest_signals_get_finite_figures(length):
    time = np.arange(length) / length
    rows = np.array([white(length), time, time > 0.5, time == 0, np.arange(length) % 2, 1e-12 * white(length) + time])
    assert all(np.isfinite(part).all() for part in predict(shipped_weights(WEIGHTS), features(rows)[0]))


@pytest.mark.parametrize("seed", range(5))
def test_the_weights_have_the_least_risk(seed):
    removed = white(200, seed) + 0.4 * white((7, 200), seed + 10)
    divergence = 200 + 10 * white(7, seed + 20)

    def risk(weights):
        return np.sum((weights @ removed) ** 2) + RIDGE * weights @ weights - 2 * weights @ divergence

    whole = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    best = minimize(risk, np.full(7, 1 / 7), bounds=[(0, 1)] * 7, constraints=whole, tol=1e-10).x
    assert least_risk(removed[None], divergence[None], np.ones(1))[0] == pytest.approx(pruned(best), abs=1e-3)


def test_numpy_runs_the_network_as_pytorch_does():
    torch = pytest.importorskip("torch")
    weights, seen = shipped_weights(WEIGHTS), features(np.sin(np.arange(500) / 9) + 0.1 * white((3, 500)))[0]
    tensors = {name: torch.tensor(value) for name, value in weights.items()}
    for ours, theirs in zip(
        predict(weights, seen), predict(tensors, Features(*map(torch.tensor, seen)), torch), strict=True
    ):
        assert ours == pytest.approx(theirs.numpy(), rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("noise", ["white", "coloured", "filtered", "muscle", "moving", "counts", "proportional"])
def test_a_mixture_holds_the_noise_that_it_states(noise):
    from fitting.signal.mixtures import mixed
    from fitting.signal.recordings import Excerpt

    mixture = mixed(np.random.default_rng(3), Excerpt(np.sin(np.arange(1 << 16) / 300)), noise, is_random=False)
    stated = mixture.stationary + mixture.nonstationary * (0 if mixture.profile is None else mixture.profile.mean())
    found = band_coefficients((mixture.noisy - mixture.clean)[None])[0].var(axis=1)
    assert found[:8] == pytest.approx(stated[:8], rel=0.15)


def test_some_steps_of_the_fit_lower_the_loss(tmp_path):
    torch = pytest.importorskip("torch")
    from fitting.signal.task import SignalTask

    for folder in ("shaped", "random"):
        (tmp_path / "signals" / folder).mkdir(parents=True)
        for number in range(20):
            np.save(tmp_path / "signals" / folder / f"walk_{number}.npy", white(2000, number).cumsum())
    task = SignalTask(tmp_path, tmp_path)
    network, batch = task.network(), next(task.batches(np.random.default_rng(0)))
    assert network.state_dict().keys() == shipped_weights(WEIGHTS).keys()
    optimiser, first = torch.optim.Adam(network.parameters()), task.loss(network, batch).item()
    for _ in range(10):
        optimiser.zero_grad()
        task.loss(network, batch).backward()
        optimiser.step()
    assert task.loss(network, batch).item() < 0.8 * first
