"""Measures and draws the cases of docs/operators.md, and writes their tables into it: `make demo-operators`.

The page's prose holds no figures. Each case states what that prose claims, and the script fails if it is not so.
"""

import io
import json
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from scipy.signal import find_peaks

from denoise_cli.cli.app import execute
from denoise_cli.jobs.candidates import USUAL_PENALTIES
from denoise_cli.streaming.stream import Array
from denoise_cli.views.canvas import COLOURS, add_legend, canvas
from denoise_cli.views.drawing import BEFORE, REFERENCE, Pen, draw_line

PAGE = Path(__file__).parents[1] / "operators.md"
SAMPLES, MADE_UP = "sample_data", "out/operators"
REGIMES = ("--penalty soft", "--penalty firm", "--penalty hard")
BETAS = "--beta 0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1,1.2,1.5,2,3"
#: In dB. The page calls a smaller lead a tie.
TIE = 0.5


@dataclass(frozen=True)
class Run:
    options: str
    result: Array
    gain: float
    #: The case's own measure, or 0.
    figure: float


@dataclass(frozen=True)
class Case:
    noisy: str
    clean: str
    shared: str
    #: The options of each run. Of a list of β, the best is taken.
    runs: Sequence[str]
    #: Given the runs: whether the page tells the truth about them.
    claim: Callable[..., bool]
    #: The samples to draw, or None to draw each output sample against its input.
    rows: slice | None
    #: A heading, and what it measures given the clean samples, the noisy ones and a result.
    measure: tuple[str, Callable[[Array, Array, Array], float]] | None = None


def peaks_lost(clean: Array, noisy: Array, result: Array) -> float:
    """The mean over the peaks that stand 3σ above their surroundings."""
    peaks, found = find_peaks(clean, prominence=3 * np.std(noisy - clean))
    return 100 * float(np.mean((clean - result)[peaks] / found["prominences"]))


def error_left(clean: Array, noisy: Array, result: Array) -> float:
    return 100 * float(np.abs(result - clean).max() / np.abs(noisy - clean).max())


PEAKS_LOST = ("Height that the peaks lose", peaks_lost)
ERROR_LEFT = ("Largest error, as a share of the input's", error_left)
CASES = {
    "peaks": Case(
        f"{SAMPLES}/spectrum_noisy.csv",
        f"{SAMPLES}/spectrum_clean.csv",
        "",
        REGIMES,
        lambda soft, firm, hard: soft.figure > 2 * max(firm.figure, hard.figure) and soft.gain < firm.gain - TIE,
        slice(2520, 2680),
        PEAKS_LOST,
    ),
    "blips": Case(
        f"{MADE_UP}/smooth_noisy.npy",
        f"{MADE_UP}/smooth.npy",
        "--transform dwt --levels 6 --sigma 1 --units sigma --beta 3",
        REGIMES,
        lambda soft, firm, hard: soft.figure <= firm.figure < hard.figure / 2 and abs(soft.gain - firm.gain) < TIE,
        slice(None),
        ERROR_LEFT,
    ),
    "universal": Case(
        f"{SAMPLES}/ecg_noisy.csv",
        f"{SAMPLES}/ecg_clean.csv",
        "--transform dwt --rule universal",
        REGIMES,
        lambda soft, firm, hard: hard.gain > firm.gain > soft.gain,
        slice(100, 340),
        PEAKS_LOST,
    ),
    "dense": Case(
        f"{MADE_UP}/dense_noisy.npy",
        f"{MADE_UP}/dense.npy",
        "--transform none --units absolute",
        [f"{options} {BETAS}" for options in (*REGIMES, "--penalty elastic-net --alpha inf --ridge 8")],
        lambda soft, firm, hard, net: net.gain > soft.gain > firm.gain > hard.gain,
        None,
    ),
    "outliers": Case(
        f"{MADE_UP}/smooth_outliers.npy",
        f"{MADE_UP}/smooth.npy",
        "--transform swt --levels 6 --sigma 1",
        ["--penalty firm", "--penalty box --bound 0.5", "--penalty firm --declick"],
        lambda firm, box, declicked: firm.figure > 3 * box.figure and declicked.gain > box.gain > firm.gain,
        slice(None),
        ERROR_LEFT,
    ),
    "clipping": Case(
        f"{SAMPLES}/speech_clipped.wav",
        f"{SAMPLES}/speech_clean.wav",
        "--declip --reduce 0",
        REGIMES,
        lambda soft, firm, hard: firm.gain > soft.gain + 2 and firm.gain > hard.gain - TIE,
        slice(14380, 14620),
    ),
}
EVERYDAY = ("speech_noisy.wav", "music_noisy.wav", "ecg_noisy.csv", "spectrum_noisy.csv")


def make_up_inputs() -> None:
    """Each has white noise with a σ of 1."""
    random = np.random.default_rng(0)
    noise, dense = random.standard_normal((2, 4000))
    smooth = 4 * np.sin(np.linspace(0, 3 * np.pi, len(noise)))
    outliers = np.zeros_like(noise)
    outliers[[700, 1900, 3100]] = -40, 40, -30
    inputs = {
        "smooth": smooth,
        "smooth_noisy": smooth + noise,
        "smooth_outliers": smooth + noise + outliers,
        "dense": dense,
        "dense_noisy": dense + noise,
    }
    Path(MADE_UP).mkdir(parents=True, exist_ok=True)
    for name, samples in inputs.items():
        np.save(f"{MADE_UP}/{name}.npy", samples)


def denoise(line: str) -> dict[str, Any]:
    """The report of a command."""
    with redirect_stdout(io.StringIO()) as printed:
        if execute([*shlex.split(line), "--json", "--quiet"]):
            sys.exit(f"This failed: denoise {line}")
    return dict(json.loads(printed.getvalue()))


def load(name: str) -> Array:
    if name.endswith(".csv"):
        return np.loadtxt(name, delimiter=",", skiprows=1, usecols=1)
    return np.asarray(soundfile.read(name)[0] if name.endswith(".wav") else np.load(name).ravel())


def arguments(case: Case) -> str:
    return f"{case.noisy} --reference {case.clean} {case.shared}".strip()


def runs_of(case: Case) -> Iterator[Run]:
    clean, noisy = load(case.clean), load(case.noisy)
    for options in case.runs:
        if BETAS in options:
            best = denoise(f"compare {arguments(case)} {options}")["results"][0]["operator"]["beta"]
            options = options.replace(BETAS, f"--beta {best:g}")
        gain = denoise(f"run {arguments(case)} {options} -o {MADE_UP}/result.npy")["snr"]["gain_db"]
        result = load(f"{MADE_UP}/result.npy")
        yield Run(options, result, gain, case.measure[1](clean, noisy, result) if case.measure else 0.0)


def draw(path: Path, case: Case, runs: Sequence[Run]) -> None:
    clean, noisy = load(case.clean), load(case.noisy)
    with canvas(path, "png", (10, 2.9), []) as figure:
        panels = figure.subplots(1, len(runs), sharey=True)
        for axes, run in zip(panels, runs, strict=True):
            name = run.options.split()[1]
            pen = Pen("", COLOURS[USUAL_PENALTIES.index(name)], 1.8)
            if case.rows is None:
                order = np.argsort(noisy)
                axes.plot(noisy, clean, ".", color=BEFORE.colour, markersize=2, label="The clean value of each sample")
                draw_line(axes, noisy[order], run.result[order], pen)
                axes.set(title=name, xlabel="Input")
                panels[0].set_ylabel("Output")
                continue
            for values, each in ((noisy, BEFORE), (run.result, pen), (clean, REFERENCE)):
                draw_line(axes, np.arange(len(clean))[case.rows], values[case.rows], each)
            axes.set(title=run.options.removeprefix("--penalty "), xlabel="Sample")
        add_legend(figure, panels)


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def case_table(case: Case, runs: Sequence[Run]) -> str:
    headings = ["With", "SNR gained", *(case.measure[:1] if case.measure else ())]
    rows = [[f"`{run.options}`", f"{run.gain:z.1f} dB", f"{run.figure:z.0f}%"][: len(headings)] for run in runs]
    return f"    denoise run {arguments(case)} -o out/result.npy\n\n{table(headings, rows)}"


def everyday_table() -> tuple[str, bool]:
    """Every penalty with its chosen values, and whether none has a clear lead over firm."""
    rows, holds = [], True
    for name in EVERYDAY:
        report = denoise(f"compare {SAMPLES}/{name} --reference {SAMPLES}/{name.replace('noisy', 'clean')}")
        gains = {result["penalty"]: result["snr"]["gain_db"] for result in report["results"]}
        rows.append([f"`{name}`", *(f"{gains[penalty]:.1f}" for penalty in USUAL_PENALTIES)])
        holds &= max(gains.values()) < gains["firm"] + TIE
    return table(["SNR gained, in dB", *USUAL_PENALTIES], rows), holds


def filled(page: str, name: str, text: str) -> str:
    """With `text` between the comments that mark the part of that name."""
    before, mark, _, after = re.split(rf"(<!-- {name} -->\n)(.*?)(?=<!-- end -->)", page, flags=re.DOTALL)
    return f"{before}{mark}\n{text}\n\n{after}"


def main() -> None:
    make_up_inputs()
    parts = {"everyday": everyday_table()}
    for name, case in CASES.items():
        runs = list(runs_of(case))
        draw(PAGE.parent / "figures" / f"choosing-{name}.png", case, runs)
        parts[name] = case_table(case, runs), case.claim(*runs)
    page = PAGE.read_text("utf-8")
    for name, (text, _) in parts.items():
        page = filled(page, name, text)
        print(text, end="\n\n")
    PAGE.write_text(page, "utf-8")
    if untrue := [name for name, (_, holds) in parts.items() if not holds]:
        sys.exit(f"The figures no longer bear out the words of {PAGE.name} on {', '.join(untrue)}: rewrite them")


if __name__ == "__main__":
    main()
