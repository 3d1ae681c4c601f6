"""Score denoise beside other tools, and print Markdown tables."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import markdown, peers
from benchmarks.peers import Array
from benchmarks.quality import cases, estimates, repair
from benchmarks.quality.cases import Case
from benchmarks.quality.denoisers import DENOISERS, PRETEND_RATE, Denoiser, program
from benchmarks.quality.scoring import levelled, pesq, snr_db
from denoise_cli import DenoiseError

# Draws of noise for each made-up signal. Their mean is then certain to about 0.2 dB.
DRAWS = 4
# In quick mode, the most pairs that are taken from a folder.
QUICK_PAIRS = 3
MEASURES = ("SNR gain in dB", "SNR gain in dB, with input and output each set to its best volume first", "PESQ")
METHOD = f"""\
A cell is the mean over a suite, with the worst case in brackets where there are several. † marks a tool that was given
the true noise or its level. `denoise` and Whittaker's smoother are never tuned. scikit-image and the other † tools are
shown at the best of a few settings for each suite, picked with hindsight, and Savitzky-Golay at its best window for
each case. A program's delay is removed. Tools for audio take the other signals as {PRETEND_RATE // 1000} kHz sound,
which they were not made for. Sound under {cases.LOWEST_HEARD} Hz is left out."""

#: For each denoiser and suite, gains shaped (measures, cases).
Scores = dict[Denoiser, dict[str, Array]]


def gains(denoiser: Denoiser, case: Case, with_pesq: bool) -> Array:
    """Shaped (measures, settings)."""
    clean, noisy = case.clean, case.noisy
    outputs = [denoiser.run(case, setting) for setting in denoiser.settings]
    plain = [snr_db(clean, output) - snr_db(clean, noisy) for output in outputs]
    level = [snr_db(clean, levelled(output, clean)) - snr_db(clean, levelled(noisy, clean)) for output in outputs]
    heard = [[pesq(clean, output, case.rate) for output in outputs]] if with_pesq and case.rate else []
    return np.array([plain, level, *heard])


def best_gains(denoiser: Denoiser, suite: list[Case], with_pesq: bool) -> Array:
    with ThreadPoolExecutor(1 if with_pesq else markdown.cores()) as pool:  # PESQ's code is not safe in threads.
        measured = np.stack(list(pool.map(lambda case: gains(denoiser, case, with_pesq), suite)), axis=-1)
    return np.array([settings[settings.mean(axis=1).argmax()] for settings in measured])


def label(denoiser: Denoiser) -> str:
    return denoiser.name + (" †" if denoiser.given_noise else "")


def cell(values: Array | None, digits: int) -> str:
    if values is None:
        return ""
    return f"{values.mean():.{digits}f}" + (f" ({values.min():.{digits}f})" if len(values) > 1 else "")


def table(scores: Scores, measure: int) -> str:
    """Of the suites that have this measure. A tool that does not take a suite has an empty cell."""
    figures = {
        tool: {name: one[measure] for name, one in row.items() if len(one) > measure} for tool, row in scores.items()
    }
    ours, digits = figures[DENOISERS[0]], 2 if MEASURES[measure] == "PESQ" else 1
    rows = [[label(tool), *(cell(row.get(suite), digits) for suite in ours)] for tool, row in figures.items() if row]

    def lead(suite: str) -> str:
        others = [row[suite].mean() for tool, row in figures.items() if tool.needs != "denoise_cli" and suite in row]
        margin = ours[suite].mean() - max(others, default=np.nan)
        return f"{margin:+.{digits}f}, {'ahead' if margin > 0 else 'BEHIND'}" if others else ""

    return markdown.table(["", *ours], [*rows, ["denoise against the best other", *map(lead, ours)]])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality", description=__doc__)
    parser.add_argument(
        "--pairs", type=Path, action="append", default=[], metavar="DIR",
        help="a folder whose clean/ and noisy/ hold files of the same names; repeatable",
    )  # fmt: skip
    parser.add_argument(
        "--program", nargs=2, action="append", default=[], metavar=("NAME", "COMMAND"),
        help="another denoiser of sound, whose command names two WAV files as {input} and {output}; repeatable",
    )  # fmt: skip
    parser.add_argument("--pesq", action="store_true", help="also give PESQ for the pairs, which must be speech")
    parser.add_argument("--alone", action="store_true", help="leave out the usual other tools, which take longest")
    parser.add_argument("--quick", action="store_true", help="fewer cases, to check that the benchmark runs")
    given = parser.parse_args()

    draws = 1 if given.quick else DRAWS
    own = {"Textbook": cases.textbook(draws), "Curves": cases.curves(draws), "Steps": cases.steps(draws)}
    own |= cases.samples()
    suites = dict(own)
    for folder in given.pairs:
        name = folder.resolve().name
        suites[str(folder) if name in suites else name] = cases.pairs(folder, QUICK_PAIRS if given.quick else None)

    denoisers = [one for one in DENOISERS if one.needs == "denoise_cli" or not given.alone]
    denoisers += [program(*words) for words in given.program]
    scores: Scores = {}
    for denoiser in denoisers:
        if peers.installed(denoiser.needs):
            print(f"Scoring {label(denoiser)}", file=sys.stderr)
            scores[denoiser] = {
                name: best_gains(denoiser, suite, given.pesq and name not in own)
                for name, suite in suites.items()
                if denoiser.takes(suite)
            }

    print(markdown.machine(), METHOD, sep="\n\n")
    if missing := [label(denoiser) for denoiser in denoisers if denoiser not in scores]:
        print(f"\nNot installed, so left out: {'; '.join(missing)}.")
    for measure, title in enumerate(MEASURES if given.pesq else MEASURES[:-1]):
        print(f"\n### {title}\n\n{table(scores, measure)}")
    print("Scoring the estimated SNR", file=sys.stderr)
    print(f"\n{estimates.table(given.quick)}")
    print("Scoring repair", file=sys.stderr)
    print(f"\n{repair.table(given.quick)}")


if __name__ == "__main__":
    try:
        main()
    except DenoiseError as error:
        sys.exit(str(error))
