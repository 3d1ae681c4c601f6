"""The trainer and its command, on a task that takes no time: a straight line. These skip without PyTorch."""

import subprocess
import sys

import numpy as np
import pytest

from denoise_cli.methods.weights import read_weights

torch = pytest.importorskip("torch")

from fitting import __main__ as command  # noqa: E402
from fitting import gate, task  # noqa: E402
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

    def validate(self, network):
        return {"line": np.array([-10 * np.log10(self.loss(network, row).item() + 1e-4) for row in torch.eye(2)])}


@pytest.fixture
def line(tmp_path):
    return Line(tmp_path / "shipped.npz")


@pytest.fixture
def fit(line, tmp_path, monkeypatch):
    monkeypatch.setattr(command, "prepare_process", lambda: None)
    monkeypatch.setattr(task, "make_task", lambda *_: line)

    def run(*options, work="work"):
        monkeypatch.setattr(sys, "argv", ["", *map(str, ["sound", tmp_path, "--work", tmp_path / work, *options])])
        command.main()

    return run


def test_a_fit_ships_weights_that_the_package_reads_with_their_recipe(fit, line):
    fit("--seed", 3)
    assert np.allclose(read_weights(line.weights)["0.weight"], SLOPES, atol=0.05)
    recipe = read_recipe(line.weights)
    assert (recipe["steps"], recipe["seed"], recipe["start"], line.served) == (300, 3, None, 300)
    assert recipe["commit"]


def test_the_same_recipe_gives_the_same_weights(fit, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        fit("--steps", 20, "--seed", seed, "--weights", tmp_path / f"{name}.npz", work=name)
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


def test_worse_weights_do_not_replace_the_shipped_ones(fit, line):
    fit()
    before = line.weights.read_bytes()
    with pytest.raises(SystemExit, match="the mean of line fell"):
        fit("--steps", 5, work="again")
    assert line.weights.read_bytes() == before


def test_the_recipe_names_the_starting_weights_as_git_does(fit, line, tmp_path):
    fit("--steps", 20, "--weights", start := tmp_path / "start.npz", work="first")
    fit("--start", start)
    blob = subprocess.run(["git", "hash-object", start], capture_output=True, text=True, check=True).stdout.strip()
    assert read_recipe(line.weights)["start"] == {"blob": blob, "recipe": read_recipe(start)}


def test_a_fit_that_strays_is_moved_back_towards_its_start(fit, line, tmp_path):
    fit("--weights", start := tmp_path / "start.npz", work="first")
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


def test_the_gate_minds_the_worst_cases_where_the_mean_is_better():
    shipped = {"speech": np.full(20, 5.0)}
    assert not list(gate.objections({"speech": np.full(20, 5.1)}, shipped))
    (objection,) = gate.objections({"speech": np.append(np.full(19, 6.0), 0)}, shipped)
    assert "worst tenth of speech" in objection
    assert list(gate.objections({"speech": np.full(20, np.nan)}, shipped))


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
