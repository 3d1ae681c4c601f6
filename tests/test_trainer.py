"""The trainer and its command, on a task that takes no time: a straight line. These skip without PyTorch."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from denoise_cli import denoise
from denoise_cli.methods.signal.network import WEIGHTS as SIGNAL_WEIGHTS
from denoise_cli.methods.weights import read_weights

torch = pytest.importorskip("torch")

from fitting import __main__ as command  # noqa: E402
from fitting import gate, split, task, validation  # noqa: E402
from fitting.muon import Muon  # noqa: E402
from fitting.weights import read_recipe, with_weights  # noqa: E402

SLOPES = torch.tensor([[1.0, -2.0], [0.5, 0.25]])


class Line:
    steps, rate = 300, 0.1
    #: The batch at which the fit is interrupted.
    last = None

    def __init__(self, weights):
        self.weights, self.served = weights, 0

    def network(self):
        return torch.nn.Sequential(torch.nn.Linear(2, 2))

    def batches(self, random):
        while self.served != self.last:
            self.served += 1
            yield torch.from_numpy(random.standard_normal((16, 2), np.float32))
        raise KeyboardInterrupt

    def loss(self, network, batch):
        return (network(batch) - batch @ SLOPES.T).square().mean()

    def cases(self):
        return (validation.Case("line", row, row, {}, 1) for row in np.random.default_rng(0).standard_normal((20, 2)))

    def figures(self, cases, package=None, replaced=None):
        """In place of the package, which knows no lines."""
        path = (replaced or {}).get(self.weights, self.weights)
        slopes = read_weights(path)["0.weight"] if path.exists() else np.zeros((2, 2))
        rows = np.array([pickle.loads(case.read_bytes())[1] for case in cases])
        return {"line": -10 * np.log10((rows @ (slopes - SLOPES.numpy()).T) ** 2 + 1e-4)}


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path / "shipped.npz")


@pytest.fixture
def fit(line, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "prepare_process", lambda: None)
    monkeypatch.setattr(task, "make_task", lambda *_: line)
    monkeypatch.setattr(validation, "figures", line.figures)

    def run(*options, work="work"):
        monkeypatch.setattr(sys, "argv", ["", *map(str, ["sound", tmp_path, "--work", tmp_path / work, *options])])
        command.main()

    return run


def test_a_fit_ships_weights_that_the_package_reads_with_their_recipe(fit, line):
    fit("--seed", 3)
    assert np.allclose(read_weights(line.weights)["0.weight"], SLOPES, atol=0.05)
    recipe = read_recipe(line.weights)
    assert (recipe["steps"], recipe["seed"], recipe["start"], line.served) == (300, 3, [], 300)
    assert recipe["commit"]


def test_the_same_recipe_gives_the_same_weights(fit, line, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        fit("--steps", 100, "--seed", seed, work=name)
        line.weights.rename(tmp_path / f"{name}.npz")
    first, again, other = (read_weights(tmp_path / f"{name}.npz")["0.weight"] for name in "abc")
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_fit_resumes_from_its_checkpoint_but_not_with_other_options(fit, line):
    line.last = 205
    with pytest.raises(KeyboardInterrupt):
        fit()
    assert not line.weights.exists()
    line.last, line.served = None, 0
    for other in (("--seed", 1), ("--steps", 400)):
        with pytest.raises(SystemExit, match="other options"):
            fit(*other)
    fit()
    assert line.served == 100
    assert [step for step, _ in read_recipe(line.weights)["resumed"]] == [200]


def test_worse_weights_do_not_replace_the_shipped_ones(fit, line):
    fit()
    before = line.weights.read_bytes()
    with pytest.raises(SystemExit, match="the gain of line changed by -"):
        fit("--steps", 5, work="again")
    assert line.weights.read_bytes() == before


def test_the_recipe_names_the_starting_weights_as_git_does(fit, line, tmp_path):
    fit("--steps", 100, work="first")
    start = line.weights.rename(tmp_path / "start.npz")
    fit("--start", start)
    blob = subprocess.run(["git", "hash-object", start], capture_output=True, text=True, check=True).stdout.strip()
    assert read_recipe(line.weights)["start"] == [{"blob": blob, "recipe": read_recipe(start)}]


def test_a_fit_that_strays_is_moved_back_towards_its_start(fit, line, tmp_path):
    fit(work="first")
    start = line.weights.rename(tmp_path / "start.npz")
    fit("--start", start, "--steps", 3, "--rate", 50)
    ends = [read_weights(path)["0.weight"] for path in (start, tmp_path / "work/sound-fit.npz")]
    assert not np.allclose(*ends, atol=0.1)
    assert np.allclose(read_weights(line.weights)["0.weight"], np.mean(ends, axis=0), atol=0.01)
    assert read_recipe(line.weights)["blend"]["share"] == 0.5


def test_a_network_that_has_gained_inputs_starts_by_ignoring_them(fit, line):
    fit()
    grown = with_weights(torch.nn.Sequential(torch.nn.Linear(5, 2)), line.weights)
    inputs = torch.randn(4, 5)
    assert torch.allclose(grown(inputs), with_weights(line.network(), line.weights)(inputs[:, :2]), atol=1e-6)
    with pytest.raises(SystemExit, match="no room"):
        with_weights(torch.nn.Sequential(torch.nn.Linear(1, 2)), line.weights)


def test_a_fit_does_not_resume_from_other_starting_weights(fit, line, tmp_path):
    for name, seed in (("a", 1), ("b", 2)):
        fit("--steps", 100, "--seed", seed, work=name)
        line.weights.rename(tmp_path / f"{name}.npz")
    line.last, line.served = 50, 0
    with pytest.raises(KeyboardInterrupt):
        fit("--start", tmp_path / "a.npz")
    for other in (("--start", tmp_path / "b.npz"), ()):
        with pytest.raises(SystemExit, match="other options"):
            fit(*other)


def objections(changes, stretch_changes=0.0):
    """Cases differ from each other by far more than the weights do."""
    shipped = np.random.default_rng(0).normal(5, 4, (len(changes), 2))
    return list(
        gate.objections({"speech": shipped + np.c_[changes, changes * 0 + stretch_changes]}, {"speech": shipped})
    )


def test_the_gate_sees_a_small_gain_that_most_cases_share():
    assert objections(np.random.default_rng(1).normal(0.1, 0.1, 30)) == []


def test_the_gate_is_not_swayed_by_one_lucky_case():
    (objection,) = objections(np.append(np.zeros(29), 6))
    assert "not clearly better" in objection


def test_the_gate_minds_the_worst_stretches_where_the_mean_is_better():
    (objection,) = objections(np.ones(30), -2)
    assert "worst stretch of speech" in objection
    assert objections(np.full(30, np.nan))


def test_a_quiet_stretch_that_is_erased_shows_in_the_worst_stretch_alone():
    clean = np.sin(np.arange(10_000)) * np.repeat([1] * 9 + [0.03], 1000)
    noise = 0.01 * np.random.default_rng(0).standard_normal(len(clean))
    result = np.r_[(clean + 0.1 * noise)[:9000], np.zeros(1000)]
    whole, worst = validation.gains(validation.Case("", clean, clean + noise, {}, 1000), result)
    assert worst < -5 < 0 < whole


def test_weights_are_tried_through_the_package_and_leave_it_as_it_was(tmp_path):
    clean = np.sin(np.arange(2000) / 50)
    noisy = clean + 0.2 * np.random.default_rng(0).standard_normal(len(clean))
    case, before = validation.Case("wave", clean, noisy, {"reduce": 30}, 200), SIGNAL_WEIGHTS.read_bytes()
    _, paths = validation.store([case], tmp_path)
    weights = {name: 0 * array if "output" in name else array for name, array in read_weights(SIGNAL_WEIGHTS).items()}
    np.savez(tmp_path / "other.npz", **weights)
    (shipped,), (other,) = (
        validation.figures(paths, replaced=one)["wave"] for one in ({}, {SIGNAL_WEIGHTS: tmp_path / "other.npz"})
    )
    assert np.allclose(shipped, validation.gains(case, denoise(noisy, reduce=30).samples))
    assert not np.allclose(shipped, other)
    assert SIGNAL_WEIGHTS.read_bytes() == before


def test_a_new_source_moves_no_other_to_the_other_side():
    sources = [f"{number:03}" for number in range(600)]
    held = split.held_out("speech", sources, 14)
    assert 20 < len(held) < 70
    assert split.held_out("speech", sources[::2], 14) == held & set(sources[::2])


def test_a_source_that_the_starting_weights_were_fitted_on_is_not_held_out(tmp_path, monkeypatch):
    sources = [f"{number:03}" for number in range(100)]
    first, *others = sorted(split.held_out("unknown", sources, 14))
    monkeypatch.setattr(split, "INHERITED", tmp_path / "inherited.tsv")
    split.INHERITED.write_text(f"folder\tsource\tside\nunknown\t{first}\tfitted\n")
    assert split.held_out("unknown", sources, 14) == set(others)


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
