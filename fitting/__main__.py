"""Fit one of the models on a folder of recordings, and ship the weights if they pass the gate. It resumes."""

import argparse
import copy
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from denoise_cli.jobs.process import prepare_process

if TYPE_CHECKING:
    from fitting.task import Task

#: A fit saves its checkpoint at this many even points.
CHECKPOINTS = 32
#: The shares of the starting weights that are tried in the result. A long fit on few recordings learns some of their
#: quirks, and a point on the way back often does better than either end (Wortsman and others, 2022).
BLENDS = (0.25, 0.5)


def main() -> None:
    prepare_process()  # Before NumPy and PyTorch are loaded.
    from fitting.task import TASKS, make_task

    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("data", type=Path, help="the folder of recordings")
    parser.add_argument("--steps", type=int, help="in all, those before a resumption included")
    parser.add_argument("--rate", type=float, help="the highest learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, nargs="+", default=[], help="weights to improve on; several are averaged")
    parser.add_argument(
        "--teachers", type=Path, nargs=2, default=[], metavar=("SOUND", "VOICE"), help="to distil sound from"
    )
    parser.add_argument("--threads", type=int, default=1, help="each adds a batch to every step")
    parser.add_argument("--work", type=Path, default=Path("out/fit"), help="for checkpoints and decoded recordings")
    parser.add_argument("--against", type=Path, help="the checkout to beat, where the package's code has changed too")
    options = parser.parse_args()

    if options.teachers and options.task != "sound":
        parser.error("--teachers is for sound: leave it out")
    options.work.mkdir(parents=True, exist_ok=True)
    task = make_task(options.task, options.data, options.work, options.teachers)
    _ship(task, _fit(task, options), options.against)


def _fit(task: "Task", options: argparse.Namespace) -> list[Path]:
    """The files of the candidates: the fit's own weights, and their blends with the starting ones."""
    import torch

    from fitting.trainer import Trainer
    from fitting.weights import Recipe, blended, current_commit, described, with_weights, write_weights

    torch.set_num_threads(1)  # The layers are too small to share out. Whole batches are shared out instead.
    torch.manual_seed(options.seed)
    commit, steps, rate, start = current_commit(), options.steps or task.steps, options.rate or task.rate, options.start
    recipe = Recipe(options.task, commit, steps, options.seed, rate, options.threads, [*map(described, start)])
    recipe = recipe._replace(teachers=tuple(described(path)["blob"] for path in options.teachers))
    first = with_weights(task.network(), *start)
    trainer = Trainer(task, copy.deepcopy(first), recipe)
    checkpoint, fitted = (options.work / f"{options.task}-fit{suffix}" for suffix in (".pt", ".npz"))
    if checkpoint.exists():
        trainer.resume(checkpoint)

    losses, every = [], -(-steps // CHECKPOINTS)
    for loss in trainer.losses():
        losses.append(loss)
        if trainer.step % every == 0 or trainer.step == steps:
            stopped_at = trainer.step if trainer.step < steps else None
            write_weights(trainer.average, trainer.recipe._replace(stopped_at=stopped_at), fitted)
            trainer.save(checkpoint)
            print(f"Step {trainer.step} of {steps}: loss {sum(losses) / len(losses):.2f}", flush=True)
            losses.clear()

    candidates = [fitted]
    for share in BLENDS if start else ():
        candidates.append(fitted.with_stem(f"{fitted.stem}-{share}"))
        blend = trainer.recipe._replace(blend={"share": share, "commit": commit})
        write_weights(blended(trainer.average, first, share), blend, candidates[-1])
    return candidates


def _ship(task: "Task", candidates: list[Path], against: Path | None) -> None:
    """The best candidate is chosen on half of the cases and judged on the others, so that luck cannot pass it."""
    from fitting import gate, validation

    with tempfile.TemporaryDirectory() as folder:
        choosing, judging = validation.store(task.cases(), Path(folder))
        best = candidates[0]
        if len(candidates) > 1:
            best = max(
                candidates, key=lambda one: gate.merit(validation.figures(choosing, replaced={task.weights: one}))
            )
        new = validation.figures(judging, replaced={task.weights: best})
        shipped = validation.figures(judging, against / validation.PACKAGE.name if against else validation.PACKAGE)
    print(*gate.comparison(new, shipped), sep="\n")
    if objections := "; ".join(gate.objections(new, shipped)):
        raise SystemExit(f"Kept {task.weights}, and left the new weights in {best}: {objections}")
    shutil.copyfile(best, task.weights)
    print(f"Wrote {task.weights} from {best}")


if __name__ == "__main__":
    main()
