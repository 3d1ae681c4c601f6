"""Fit one of the models on a folder of recordings, and ship the weights if they pass the gate. It resumes."""

import argparse
import shutil
from pathlib import Path

from denoise_cli.jobs.process import prepare_process

#: A fit saves its checkpoint at this many even points, and validates at every fourth.
CHECKPOINTS = 32


def main() -> None:
    prepare_process()
    import torch

    from fitting import gate
    from fitting.task import TASKS, make_task
    from fitting.trainer import Trainer
    from fitting.weights import Recipe, current_commit, described, with_weights, write_weights

    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("task", choices=TASKS)
    parser.add_argument("data", type=Path, help="the folder of recordings")
    parser.add_argument("--steps", type=int, help="in all, those before a resumption included")
    parser.add_argument("--rate", type=float, help="the highest learning rate")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to improve on, in place of random ones")
    parser.add_argument("--threads", type=int, default=1, help="each adds a batch to every step")
    parser.add_argument("--work", type=Path, default=Path("out/fit"), help="for checkpoints and decoded recordings")
    parser.add_argument("--weights", type=Path, help="the file to beat and replace, if not the package's")
    options = parser.parse_args()

    torch.set_num_threads(1)  # The layers are too small to share out. Whole batches are shared out instead.
    torch.manual_seed(options.seed)
    options.work.mkdir(parents=True, exist_ok=True)
    commit, task = current_commit(), make_task(options.task, options.data, options.work)
    steps, rate, start = options.steps or task.steps, options.rate or task.rate, options.start
    recipe = Recipe(options.task, commit, steps, options.seed, rate, options.threads, start and described(start))
    trainer = Trainer(task, with_weights(task.network(), start) if start else task.network(), recipe)
    checkpoint, fitted = (options.work / f"{options.task}-fit{suffix}" for suffix in (".pt", ".npz"))
    if checkpoint.exists():
        trainer.resume(checkpoint)

    @torch.no_grad()
    def validated(path: Path) -> gate.Figures:
        return task.validate(with_weights(task.network(), path))

    losses, every = [], -(-steps // CHECKPOINTS)
    for loss in trainer.losses():
        losses.append(loss)
        if trainer.step % every == 0 or trainer.step == steps:
            trainer.save(checkpoint)
            write_weights(trainer.average, trainer.recipe, fitted)
            is_due = trainer.step % (4 * every) == 0 and trainer.step < steps
            figures = f"; {gate.summary(validated(fitted))}" if is_due else ""
            print(f"Step {trainer.step} of {steps}: loss {sum(losses) / len(losses):.2f}{figures}", flush=True)
            losses.clear()

    shipped, new = options.weights or task.weights, validated(fitted)
    print(f"New: {gate.summary(new)}")
    if shipped.exists():
        print(f"Shipped: {gate.summary(old := validated(shipped))}")
        if objections := list(gate.objections(new, old)):
            raise SystemExit(f"Kept {shipped}, and left the new weights in {fitted}: {'; '.join(objections)}")
    shutil.copyfile(fitted, shipped)
    print(f"Wrote {shipped}")


if __name__ == "__main__":
    main()
