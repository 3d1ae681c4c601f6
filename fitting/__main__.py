"""Fit the model on a folder of recordings, resuming from the checkpoint if there is one."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from denoise_cli.jobs.process import prepare_process

#: Steps of an example and examples in a batch, taken in turn: 3.2 and 6.4 seconds. Real windows vary in length too.
SHAPES = ((120, 8), (120, 8), (240, 4))
VALIDATION_BATCHES = 30
CHECKPOINT_MINUTES = 4


def main() -> None:
    prepare_process()
    import numpy as np
    import torch

    from denoise_cli.models.sound.network import WEIGHTS
    from fitting.export import export
    from fitting.fit import PEAK_RATE, Fit, Lesson
    from fitting.sound import recordings
    from fitting.sound.batches import prepared, replayed, stacked
    from fitting.sound.mixtures import Mixer

    parser = argparse.ArgumentParser(prog="python -m fitting", description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder that holds {', '.join(recordings.FOLDERS)}")
    parser.add_argument("--minutes", type=float, default=120, help="of fitting in all, earlier runs included")
    parser.add_argument("--work", type=Path, default=Path("out/fit"), help="for the checkpoint and decoded recordings")
    parser.add_argument("--weights", type=Path, default=WEIGHTS, help="written when the fit ends")
    parser.add_argument("--start", type=Path, nargs="+", help="weights to improve on; several are averaged")
    parser.add_argument("--rate", type=float, default=PEAK_RATE, help="the highest learning rate")
    parser.add_argument("--threads", type=int, default=2, help="each adds a batch to every step")
    options = parser.parse_args()

    torch.set_num_threads(1)  # The layers are too small to share out. Whole batches are shared out instead.
    torch.set_flush_denormal(True)
    options.work.mkdir(parents=True, exist_ok=True)
    fitted, held_out = recordings.load(options.data, options.work)
    fit, checkpoint = Fit(options.rate), options.work / "checkpoint.pt"
    if checkpoint.exists():
        fit.resume(checkpoint)
    elif options.start:
        fit.start_from(*options.start)
    examiner = Mixer(held_out, SHAPES[0][0], np.random.default_rng(0), uses=1)
    validation = [
        stacked([prepared(examiner.example()) for _ in range(SHAPES[0][1])]) for _ in range(VALIDATION_BATCHES)
    ]
    randoms = np.random.default_rng([1, fit.steps]).spawn(options.threads)
    supplies = [[replayed(Mixer(fitted, steps, random), size, random) for steps, size in SHAPES] for random in randoms]
    pool = ThreadPoolExecutor(options.threads, initializer=torch.set_flush_denormal, initargs=(True,))

    def lesson(thread: int) -> Lesson:
        return fit.lesson(next(supplies[thread][(fit.steps + thread) % len(SHAPES)]))

    while fit.minutes < options.minutes:
        until, losses = min(fit.minutes + CHECKPOINT_MINUTES, options.minutes), []
        while fit.minutes < until:
            started, lessons = time.monotonic(), list(pool.map(lesson, range(options.threads)))
            fit.step(lessons, fit.minutes / options.minutes)
            losses += [one.loss for one in lessons]
            fit.minutes += (time.monotonic() - started) / 60
        fit.save(checkpoint)
        export(fit.average, options.work / WEIGHTS.name)
        held = fit.validate(validation)
        figures = ", ".join(f"{name} {term.mean():.3f}" for name, term in held._asdict().items())
        print(f"{fit.minutes:.0f} min, {fit.steps} steps: loss {np.mean(losses):.2f}; ", end="")
        print(f"held out {held.total():.2f} ({figures}, worst {held.gain.min():.1f})", flush=True)
    export(fit.average, options.weights)
    print(f"Wrote {options.weights}")


if __name__ == "__main__":
    main()
