"""Everything that a release made public. Later releases may add to it, but nothing here may go or change.

0.1.0 is commit 07a70f8, 0.2.0 is 69f5b34, and 0.3.0 is aa48988. A table that goes by release has what each one added.
"""

import csv
import inspect
import signal
from pathlib import Path
from types import UnionType

import numpy as np
import pytest

import denoise_cli
from denoise_cli import prox
from denoise_cli.cli.app import build_command
from tests.cli.support import PATIENCE, RATE, trace, wait_for, write_table

PRINTING = "--json --quiet -q"
READING = "--column --delimiter --decimal --encoding"
OPERATOR = "--penalty --alpha --beta --ridge --bound --quad"
DENOISING = (
    f"{OPERATOR} {READING} {PRINTING} --reference --reduce --noise-clip --noise-span --sigma --units --rule "
    "--transform --wavelet --levels --no-clobber -n --jobs -j"
)
LINES = "--hum --highpass --rate"
REPAIRS = "--declip --declick --fill-gaps"
WISHES = "--keep --dereverb --together --only --skip --missing"
PARTS = "--track --axis"
FLAGS = {
    "0.1.0": {
        "run": f"{DENOISING} --output -o --format --residual --plot --version",
        "batch": f"{DENOISING} --out-dir -o --skip-existing --report --format --residual --plot --version --scheduler",
        "compare": f"{DENOISING} --html --excerpt",
        "curve": f"{OPERATOR} {PRINTING} --plot --no-clobber -n",
        "snr": f"{READING} {PRINTING}",
        "add-noise": f"{READING} {PRINTING} --snr --output -o --noise --seed --format --no-clobber -n",
    },
    "0.2.0": {"run": f"{LINES} {REPAIRS}", "batch": f"{LINES} {REPAIRS}", "compare": LINES},
    "0.3.0": {
        "run": f"{WISHES} {PARTS} --live",
        "batch": f"{WISHES} {PARTS}",
        "compare": f"{WISHES} {PARTS} --plot",
        "snr": PARTS,
        "add-noise": PARTS,
    },
}
CHOICES = {
    "penalty": "abs soft firm hard relu elastic-net box",
    "units": "noise sigma absolute",
    "rule": "auto sure universal minimax bayes fdr",
    "transform": "auto dwt swt packet none",
    "keep": "auto voice all",
    "hum": "auto off",
}

# JSON is pinned by its shape: a type, a value, a dict of shapes, `Each`, or a list with a shape for each item.


class Each:
    """A list, whose items all have one shape."""

    def __init__(self, shape, least=0):
        self.shape, self.least = shape, least


# JSON has one type for 1 and 1.0, but a whole number must stay whole.
NUMBER = float | int
WORDS = Each(str)
NAMES = Each(str, least=1)
SNR = {"input_db": NUMBER, "output_db": NUMBER, "gain_db": NUMBER, "source": str, "note": str | None}
SHAPE = {"penalty": str, "regime": str, "alpha": NUMBER, "beta": NUMBER, "ridge": None, "bound": None, "quad": None}
REPORT = {
    "snr": SNR,
    "noise": {"rms": NUMBER, "source": str},
    "operator": SHAPE | {"threshold": NUMBER, "units": str, "rule": str, "band_thresholds": None},
    "transform": {"name": str, "wavelets": WORDS, "levels": int | None},
    "reduce_db": NUMBER | None,
    "zeroed": NUMBER,
    "warnings": WORDS,
}
TRACK = REPORT | {"columns": WORDS, "frames": int, "channels": int, "rate": int}
RUN = TRACK | {"input": str, "output": str, "residual": None, "plot": None, "clipped": int, "tracks": None}
RESULT = REPORT | {"rank": int, "penalty": str, "command": str}
COMPARISON = {"input": str, "html": None, "columns": WORDS, "source": str, "warnings": WORDS, "command": str}
CURVE = SHAPE | {"dead_zone": [NUMBER] * 2, "breakpoints": Each(NUMBER, 1), "semiconvexity": NUMBER, "warnings": WORDS}
FOUND = {"noise": {"kinds": NAMES, "lines_hz": Each(NUMBER)}, "repair": None}
REPAIRED = {"peaks": int, "clicks": int, "gaps": int, "samples": int, "lowered_db": NUMBER}
BY_BAND = {"alpha": None, "beta": None, "threshold": None, "band_thresholds": Each(NUMBER, 2)}
CHANNEL = {"name": str, "noise_rms": NUMBER, "kinds": WORDS, "input_db": NUMBER, "output_db": NUMBER, "gain_db": NUMBER}
BY_CHANNEL = {"per_channel": Each(CHANNEL, 1), "scope": NUMBER}
RECORD = {"version": str, "command": str}
PLACE = {"kind": str, "channel": int, "start": int, "frames": int, "seconds": NUMBER | None}
JSON = {
    "0.1.0": {
        "run noisy.wav": RUN | {"reduce_db": NUMBER},
        "run noisy.wav --reference clean.wav --residual r.wav": {"snr": SNR | {"source": "reference"}, "residual": str},
        "run noisy.csv --plot a.svg": {"columns": NAMES, "plot": str, "transform": {"wavelets": NAMES, "levels": int}},
        "run noisy.csv --penalty soft --bound 0:inf": {"operator": {"alpha": "inf", "bound": [NUMBER, "inf"]}},
        "run noisy.csv --penalty elastic-net --reduce inf": {"operator": {"ridge": NUMBER}, "reduce_db": None},
        "run noisy.csv --penalty quad --quad 0,-1,0,1": {"operator": {"quad": [NUMBER] * 4}},
        "run noisy.csv --transform dwt --rule sure": {"operator": BY_BAND},
        "run two.npz": {"tracks": [TRACK | {"columns": NAMES, "rate": None}] * 2},
        "batch noisy.wav -o out -j 1": RUN | {"status": "ok", "error": None},
        "batch broken.wav -o out -j 1": {"input": str, "output": None, "status": "failed", "error": str, "snr": None},
        "compare noisy.wav --penalty firm,hard": COMPARISON | {"results": [RESULT | {"rank": 1}, RESULT | {"rank": 2}]},
        "compare noisy.csv --penalty hard": {"command": "denoise run noisy.csv --penalty hard"},
        "compare noisy.wav --penalty firm --reference clean.wav --html a.html": {"results": [RESULT], "html": str},
        "curve": CURVE | {"jumps": [], "plot": None},
        "curve --penalty hard --plot a.svg": {"jumps": [{"x": NUMBER, "to": NUMBER, "filled": bool}] * 2, "plot": str},
        "curve --penalty box": {"bound": [NUMBER] * 2},
        "curve --penalty elastic-net --alpha inf": {"ridge": NUMBER, "alpha": "inf"},
        "snr clean.wav noisy.wav": {"snr_db": NUMBER, "clean": str, "other": str, "warnings": WORDS, "note": None},
        "snr clean.wav clean.wav": {"snr_db": None, "note": str},
        "add-noise clean.wav --snr 5 -o new.wav": {"input": str, "output": str, "noise": str, "seed": int}
        | {"clipped": int, "warnings": WORDS, "snr_db": NUMBER},
    },
    "0.2.0": {
        "run noisy.wav": FOUND | {"kind": "sound"},
        "run noisy.csv": FOUND | {"kind": "signal", "rate": NUMBER},
        "run hum.npy --rate 500 --hum 50": {"noise": {"lines_hz": Each(NUMBER, 1)}},
        f"run noisy.csv {REPAIRS}": {"repair": REPAIRED},
        "run noisy.wav --declick": {"repair": REPAIRED | {"peaks": None, "gaps": None}},
        "run two.npz": {"tracks": [FOUND | {"kind": "signal"}] * 2},
        "batch noisy.wav -o out -j 1": FOUND | {"kind": "sound"},
        "compare noisy.wav --reduce 6,12": {
            "results": [REPORT | FOUND | {"rank": None, "reduce_db": limit} for limit in (6, 12)],
            "command": "denoise run noisy.wav",
        },
    },
    "0.3.0": {
        "run noisy.wav": BY_CHANNEL | RECORD | {"axis": None},
        "run noisy.wav --live": RUN | BY_CHANNEL | RECORD,
        "run noisy.csv --only 0:300": BY_CHANNEL | {"axis": 0, "scope": 0.5},
        "run gap.npy --fill-gaps": {"repair": {"places": Each(PLACE, 1), "left": int}},
        "run two.npz": {"tracks": [BY_CHANNEL | {"axis": int}] * 2},
        "batch noisy.wav -o out -j 1": BY_CHANNEL | RECORD,
        "compare noisy.csv --penalty hard --plot a.svg": {"plot": str, "ranked_by": str, "results": [BY_CHANNEL]},
        "curve": {"notes": NAMES},
        "curve --penalty soft,hard": {"operators": [{"penalty": str, "dead_zone": [NUMBER] * 2}] * 2, "notes": NAMES},
    },
}
REPORT_COLUMNS = (
    "input output status snr_input_db snr_output_db snr_gain_db snr_source noise_rms penalty alpha beta zeroed "
    "clipped columns warnings error version command"
)
BROKEN = b"RIFF\0\0\0\0WAVE"

KEYWORDS = "alpha beta ridge bound quad wavelet levels sigma noise_clip noise_span reduce reference jobs"
DEFAULTS = {
    "0.1.0": dict.fromkeys(KEYWORDS.split())
    | {"penalty": "abs", "units": "noise", "rule": "auto", "transform": "auto"},
    "0.2.0": {"kind": None, "hum": "auto", "highpass": None, "declip": False, "declick": False, "fill_gaps": False},
    "0.3.0": dict.fromkeys(["axis", "only", "skip"])
    | {"keep": "auto", "dereverb": False, "together": False, "missing": ()},
}
#: Each public name of `denoise_cli.prox`, with its arguments.
PROX = {
    "Abs": "",
    "Convex": "value prox",
    "ElasticNet": "ridge",
    "EuclideanNorm": "axis",
    "Indicator": "low high",
    "Penalty": "",
    "PiecewiseQuadratic": "a1 b1 a2 b2",
    "ProxSet": "smallest largest filled",
    "ReLU": "",
    "Restricted": "penalty low high",
}
#: The same for what every penalty has. None marks a plain attribute.
PENALTY = {
    "breakpoints": "alpha beta",
    "convex_prox": "x alpha",
    "dead_zone": "alpha beta",
    "envelope": "x alpha",
    "f_alpha": "x alpha",
    "prox": "x alpha beta",
    "prox_set": "x alpha beta",
    "regime": "alpha beta",
    "semiconvexity": "alpha",
    "symmetric": None,
    "value": "x",
}


def by_release(table):
    return [pytest.param(*row, id=f"{release} {row[0]}") for release, rows in table.items() for row in rows.items()]


def check_shape(value, shape, where="report"):
    if isinstance(shape, dict):
        assert set(shape) <= set(value), where
        for key, inner in shape.items():
            check_shape(value[key], inner, f"{where}.{key}")
    elif isinstance(shape, list | Each):
        assert isinstance(value, list), where
        shapes = shape if isinstance(shape, list) else [shape.shape] * max(len(value), shape.least)
        assert len(value) == len(shapes), where
        for item, inner in zip(value, shapes, strict=True):
            check_shape(item, inner, f"{where}[]")
    elif isinstance(shape, type | UnionType):
        assert isinstance(value, shape), f"{where} is {value!r}"
        # To Python, True is an int.
        assert isinstance(value, bool) == (shape is bool), where
    else:
        assert value == shape, where


def check_attributes(owner, shape):
    for name, inner in shape.items():
        value = getattr(owner, name)
        if isinstance(inner, dict):
            check_attributes(value, inner)
        else:
            check_shape(list(value) if isinstance(value, tuple) else value, inner, name)


def starts_with_arguments(function, names):
    return list(inspect.signature(function).parameters)[: len(names.split())] == names.split()


@pytest.mark.parametrize(("name", "flags"), by_release(FLAGS))
def test_commands_and_flags(denoise, name, flags):
    offered = {flag for option in build_command([name]).commands[name].params for flag in option.opts}
    assert set(flags.split()) <= offered
    assert denoise(name, "-h").status == denoise(name, "--help").status == 0


@pytest.mark.parametrize(("option", "value"), [(key, value) for key in CHOICES for value in CHOICES[key].split()])
def test_choices(option, value):
    assert denoise_cli.denoise(trace()[1], **{option: value}).samples.shape == (600,)


@pytest.mark.parametrize(("line", "shape"), by_release(JSON))
def test_json_keys_and_their_types(denoise, audio, line, shape):
    write_table("noisy.csv", value=trace()[1])
    np.savez("two.npz", long=trace(600)[1], short=trace(300)[1])
    np.save("hum.npy", trace(3000)[1] + 5 * np.sin(2 * np.pi * 50 / 500 * np.arange(3000)))
    np.save("gap.npy", np.where(np.arange(600) == 300, np.nan, trace()[1]))
    Path("broken.wav").write_bytes(BROKEN)
    ran = denoise(*line.split(), "--json")
    assert ran.status == ("broken.wav" in line), ran.err
    check_shape(ran.lines, [shape])


def test_the_columns_of_a_batch_report(denoise, audio):
    denoise("batch", "noisy.wav", "-o", "out", "-j", 1, "--report", "report.csv")
    header = next(csv.reader(Path("report.csv").read_text().splitlines()))
    assert header[:18] == REPORT_COLUMNS.split()


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("--version", 0),
        ("run noisy.wav", 0),
        ("run missing.wav", 1),
        ("batch noisy.wav broken.wav -o out -j 1", 1),
        ("run noisy.wav --beta -1", 2),
        ("run noisy.wav --unknown", 2),
        ("run noisy.wav -o noisy.wav", 2),
    ],
)
def test_exit_statuses(denoise, audio, line, status):
    Path("broken.wav").write_bytes(BROKEN)
    assert denoise(*line.split()).status == status


@pytest.mark.parametrize(("number", "status"), [(signal.SIGHUP, 129), (signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_exit_statuses_after_a_signal(start, folder, number, status):
    process = start("run", "-", "-o", "out.wav")
    wait_for(lambda: list(folder.iterdir()))
    process.send_signal(number)
    assert process.wait(PATIENCE) in (status, 128 - status)


def test_the_exit_status_when_the_reader_leaves(start, audio):
    process = start("run", "noisy.wav", "-o", "-")
    process.stdout.close()
    assert process.wait(PATIENCE) == 141


@pytest.mark.parametrize("release", DEFAULTS)
def test_the_python_functions_keywords(release):
    parameters = inspect.signature(denoise_cli.denoise).parameters
    assert starts_with_arguments(denoise_cli.denoise, "samples rate")
    assert {name: parameters[name].default for name in DEFAULTS[release]} == DEFAULTS[release]


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        pytest.param({}, REPORT, id="0.1.0 signal"),
        pytest.param({"rate": RATE}, {"transform": {"name": "packet"}}, id="0.1.0 sound"),
        pytest.param({"rate": 100, "kind": "signal"}, FOUND | {"transform": {"name": "swt"}}, id="0.2.0 signal"),
        pytest.param({"declip": True, "declick": True, "fill_gaps": True}, {"repair": REPAIRED}, id="0.2.0 repair"),
        pytest.param({"only": (0, 4000)}, {"scope": 0.5}, id="0.3.0 scope"),
    ],
)
def test_the_python_functions_result(options, shape):
    result = denoise_cli.denoise(trace(RATE)[1], **options)
    assert (type(result), result._fields) == (denoise_cli.Result, ("samples", "report"))
    assert (type(result.samples), type(result.report)) == (np.ndarray, denoise_cli.Report)
    check_shape(result.report.to_dict(), shape)
    check_attributes(result.report, shape)


def test_the_channels_of_a_python_report():
    check_attributes(denoise_cli.denoise(trace()[1]).report.per_channel[0], CHANNEL)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_denoised_takes_the_same_keywords_and_gives_the_samples_alone():
    assert starts_with_arguments(denoise_cli.denoised, "data rate axis")
    noisy, options = trace()[1], {"axis": 0, "reduce": 6, "missing": "-999"}
    assert np.array_equal(denoise_cli.denoised(noisy, **options), denoise_cli.denoise(noisy, **options).samples)


def test_the_errors_and_the_version():
    assert issubclass(denoise_cli.UsageError, denoise_cli.DenoiseError)
    assert issubclass(denoise_cli.UsageError, ValueError)
    assert isinstance(denoise_cli.__version__, str)


def test_the_operator_library():
    assert set(PROX) <= set(prox.__all__)
    for owner, members in ((prox, PROX), (prox.Abs(), PENALTY)):
        for name, arguments in members.items():
            member = getattr(owner, name)
            assert arguments is None or starts_with_arguments(member, arguments), name
