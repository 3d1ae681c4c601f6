"""Fit one of the models on a folder of recordings, and ship the weights if they pass the gate. It resumes."""

import argparse
import copy
import shutil
from pathlib import Path

from denoise_cli.jobs.process import prepare_process

#: A fit saves its checkpoint at this many even points, and validates at every fourth.
CHECKPOINTS = 32
#: The shares of the starting weights that are tried in the result. A long fit on few recordings learns some of their
#: quirks, and a point on the way back often does better than either end (Wortsman and others, 2022).
BLENDS = (0.25, 0.5)


def main() -> None:
    prepare_process()
    import torch

    from fitting import gate
    from fitting.task import TASKS, make_task
    from fitting.trainer import Trainer
    from fitting.weights import Recipe, blended, current_commit, described, with_weights, write_weights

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
    first = with_weights(task.network(), start) if start else task.network()
    trainer = Trainer(task, copy.deepcopy(first), recipe)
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

    shipped, candidates = options.weights or task.weights, [fitted]
    for share in BLENDS if start else ():
        candidates.append(fitted.with_stem(f"{fitted.stem}-{share}"))
        blend = trainer.recipe._replace(blend={"share": share, "commit": commit})
        write_weights(blended(trainer.average, first, share), blend, candidates[-1])
    found = {path: validated(path) for path in (*candidates, shipped) if path.exists()}
    for path, its in found.items():
        print(f"{path}: {gate.summary(its)}")
    objections = {
        path: list(gate.objections(found[path], found[shipped])) if shipped in found else [] for path in candidates
    }
    best = max(candidates, key=lambda path: (not objections[path], gate.total(found[path])))
    if objections[best]:
        raise SystemExit(f"Kept {shipped}, and left the new weights in {best}: {'; '.join(objections[best])}")
    shutil.copyfile(best, shipped)
    print(f"Wrote {shipped} from {best}")


if __name__ == "__main__":
    main()
