"""The measurements. Each section gives its timings and the targets that they meet or miss."""

import os
import subprocess
import sys
import timeit
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pywt
import soundfile

from benchmarks import peers
from benchmarks.speed import inputs
from benchmarks.speed.live import played
from benchmarks.speed.timing import Command, Cost, side_by_side
from denoise_cli.prox import Abs

DENOISE = Path(sys.executable).with_name("denoise")
NUMPY_ROUND_TRIP = """\
import sys, numpy
numpy.savetxt(sys.argv[2], numpy.loadtxt(sys.argv[1], delimiter=",", skiprows=1), delimiter=",")"""
SHELL_LOOP = 'for file in "$1"/*.wav; do "$0" run "$file" -o "$2/${file##*/}" || exit; done'
HEAVY_IMPORTS = {"scipy", "pywt", "matplotlib"}
CLIP_SECONDS = 3
SHORT_SIGNALS = 2000
HIGH_RATE, LIVE_RATE = 384_000, 48_000
# Short commands are noisier and cheaper, so they get this many times the rounds.
SHORT_ROUNDS = 3


@dataclass(frozen=True)
class Sizes:
    """By default, those that the targets are stated for."""

    rounds: int = 3
    minutes: float = 10
    #: The second is ten times the first.
    lengths: tuple[float, float, float] = (3, 30, 180)
    floats: int = 10_000_000
    clips: int = 60
    rows: int = 1_000_000
    hours: float = 8
    #: ffmpeg takes some 15 seconds for each.
    clipped_seconds: float = 2


QUICK = Sizes(
    rounds=1, minutes=0.5, lengths=(0.1, 1, 2), floats=2_000_000, clips=6, rows=50_000, hours=0.05, clipped_seconds=0.1
)


@dataclass(frozen=True)
class Target:
    work: str
    wanted: str
    measured: str
    #: None where it could not be measured.
    met: bool | None


def at_most(work: str, value: float, limit: float, unit: str = "×") -> Target:
    return Target(work, f"at most {limit:g}{unit}", f"{value:.3g}{unit}", value <= limit)


def at_least(work: str, value: float, limit: float) -> Target:
    return Target(work, f"at least {limit:g}×", f"{value:.3g}×", value >= limit)


Findings = tuple[dict[str, Cost], list[Target]]


class Bench:
    """A section's own temporary folder, with `out` inside it for what the commands write."""

    def __init__(self, folder: Path, sizes: Sizes) -> None:
        self.folder, self.sizes, self.out = folder, sizes, folder / "out"
        self.out.mkdir()

    def denoise(self, source: Path) -> Command:
        return [DENOISE, "run", source, "-o", self.out / source.name]

    def time(self, commands: Mapping[str, Command], rounds: int | None = None) -> dict[str, Cost]:
        return side_by_side(commands, rounds or self.sizes.rounds, self.out)


def long(bench: Bench) -> Findings:
    """One long 44.1 kHz 16-bit stereo file of noisy speech, beside the other tools"""
    minutes = bench.sizes.minutes
    source, target = inputs.recording(bench.folder / "long.wav", 60 * minutes), bench.out / "long.wav"
    commands: dict[str, Command] = {"denoise run": bench.denoise(source)}
    if peers.installed("ffmpeg"):
        commands["ffmpeg afwtdn"] = peers.ffmpeg(source, target, f"afwtdn=sigma={inputs.SIGMA}")
        commands["ffmpeg afftdn"] = peers.ffmpeg(source, target, "afftdn")
    if peers.installed("sox"):
        noise, profile = inputs.recording(bench.folder / "noise.wav", 2, level=0), bench.folder / "noise.profile"
        subprocess.run(peers.sox_profile(noise, profile), check=True)
        commands["SoX noisered"] = peers.sox(source, target, profile, 0.21)
    for name, module in (("scikit-image", "skimage"), ("noisereduce", "noisereduce")):
        if peers.installed(module):
            commands[name] = [sys.executable, "-m", "benchmarks.peers", name, source, target]
    commands["plain copy"] = ["cp", source, target]

    costs = bench.time(commands)
    ours, theirs = costs["denoise run"], costs.get("ffmpeg afwtdn")
    work = f"{minutes:g} minutes: time against ffmpeg afwtdn"
    race = at_most(work, ours.seconds / theirs.seconds, 1) if theirs else Target(work, "1×", "no ffmpeg", None)
    return costs, [race, at_most(f"{minutes:g} minutes: peak memory", ours.megabytes, 200, " MB")]


def modes(bench: Bench) -> Findings:
    """The same kind of file with other options, and at a high rate"""
    minutes = bench.sizes.minutes
    plain = bench.denoise(inputs.recording(bench.folder / "long.wav", 60 * minutes))
    options = ("--keep all", "--keep voice", "--dereverb")
    high = f"{6 * minutes:g} seconds at {HIGH_RATE // 1000} kHz"
    commands: dict[str, Command] = {"no option": plain, **{one: [*plain, *one.split()] for one in options}}
    programme = inputs.recording(bench.folder / "programme.wav", 60 * minutes, names=inputs.PROGRAMME)
    commands["speech and music in turns"] = bench.denoise(programme)
    commands[high] = bench.denoise(inputs.recording(bench.folder / "high.wav", 6 * minutes, rate=HIGH_RATE))
    costs = bench.time(commands)
    usual = costs["no option"].seconds
    return costs, [
        *(at_most(f"`{one}`: time against no option", costs[one].seconds / usual, 2) for one in options),
        at_most(f"{high}: peak memory", costs[high].megabytes, 500, " MB"),
    ]


def live(bench: Bench) -> Findings:
    """--live at 48 kHz"""
    seconds, targets = max(6 * bench.sizes.minutes, 5), []
    samples = soundfile.read(inputs.recording(bench.folder / "live.wav", seconds, rate=LIVE_RATE), dtype="int16")[0]
    for name, channels, most_cores in (("mono", 1, 0.5), ("stereo", 2, 1)):
        pace = played([DENOISE, "run", "-", "-o", "-", "--live", "-q"], samples[:, :channels], LIVE_RATE)
        median, late = np.quantile(pace.delays, [0.5, 0.99])
        targets += [
            at_most(f"Live {name}: delay of 99 blocks in 100 (median {median:.2f} s)", late, 0.3, " s"),
            at_most(f"Live {name}: load", pace.cores, most_cores, " cores"),
        ]
    minutes = bench.sizes.minutes
    commands: dict[str, Command] = {
        f"{length:g} minutes": [
            DENOISE,
            "run",
            inputs.recording(bench.folder / f"{length}.wav", 60 * length),
            "-o",
            "-",
            "--live",
        ]
        for length in (minutes / 10, minutes / 2)
    }
    costs = bench.time(commands, rounds=1)
    short, longer = (cost.megabytes for cost in costs.values())
    return costs, [*targets, at_most("Live: peak memory over five times the length", longer / short, 1.05)]


def length(bench: Bench) -> Findings:
    """Time and memory as that kind of file grows"""
    short, tenfold, longest = names = [f"{minutes:g} minutes" for minutes in bench.sizes.lengths]
    commands = {
        name: bench.denoise(inputs.recording(bench.folder / f"{name}.wav", 60 * minutes))
        for name, minutes in zip(names, bench.sizes.lengths, strict=True)
    }
    once = {longest: commands.pop(longest)}
    costs = bench.time(commands) | bench.time(once, rounds=1)
    peaks = [cost.megabytes for cost in costs.values()]
    return costs, [
        at_most(f"{short} to {longest}: peak memory", max(peaks), 300, " MB"),
        at_most(f"{short} to {longest}: highest peak against lowest", max(peaks) / min(peaks), 1.2),
        at_most(f"{tenfold}: time against {short}", costs[tenfold].seconds / costs[short].seconds, 11),
    ]


def start(bench: Bench) -> Findings:
    """Starting up"""
    clip, floor = f"denoise run, {CLIP_SECONDS} seconds", "import numpy, scipy.fft, soundfile"
    commands: dict[str, Command] = {
        clip: bench.denoise(inputs.recording(bench.folder / "clip.wav", CLIP_SECONDS)),
        floor: [sys.executable, "-c", floor],
        "denoise --help": [DENOISE, "--help"],
    }
    costs = bench.time(commands, SHORT_ROUNDS * bench.sizes.rounds)
    traced = [sys.executable, "-X", "importtime", str(DENOISE), "--help"]
    log = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
    heavy = HEAVY_IMPORTS & {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    return costs, [
        at_most(f"A {CLIP_SECONDS}-second clip: time against `{floor}`", costs[clip].seconds / costs[floor].seconds, 2),
        Target(
            "`denoise --help`: SciPy, PyWavelets, matplotlib", "none", ", ".join(sorted(heavy)) or "none", not heavy
        ),
    ]


def operator(bench: Bench) -> Findings:
    """The firm operator, within one process"""
    targets = []
    for dtype in ("float32", "float64"):
        x = np.random.default_rng(0).normal(0, 2, bench.sizes.floats).astype(dtype)
        calls = (partial(Abs().prox, x, 2.1, 0.7), partial(pywt.threshold_firm, x, 0.7, 2.1))
        turns = [[timeit.timeit(call, number=1) for call in calls] for _ in range(SHORT_ROUNDS * bench.sizes.rounds)]
        ours, theirs = np.median(turns, axis=0)
        work = f"Firm on {x.size:,} {dtype} ({ours * 1e3:.1f} ms): speed against `pywt.threshold_firm`"
        targets.append(at_least(work, float(theirs / ours), 4))
    return {}, targets


def batch(bench: Bench) -> Findings:
    """Many short clips"""
    count, clips = bench.sizes.clips, bench.folder / "clips"
    clips.mkdir()
    for number in range(count):
        inputs.recording(clips / f"{number}.wav", CLIP_SECONDS, seed=number)
    commands: dict[str, Command] = {
        "denoise batch": [DENOISE, "batch", *sorted(clips.iterdir()), "--out-dir", bench.out],
        "shell loop over denoise run": ["sh", "-c", SHELL_LOOP, DENOISE, clips, bench.out],
    }
    costs = bench.time(commands)
    together, looped = (cost.seconds for cost in costs.values())
    return costs, [at_least(f"{count} clips: speed of `batch` against a shell loop", looped / together, 8)]


def csv(bench: Bench) -> Findings:
    """A long table of two columns"""
    rows = bench.sizes.rows
    large, small = (inputs.table(bench.folder / f"{count}.csv", count) for count in (rows, rows // 10))
    commands: dict[str, Command] = {
        f"denoise run, {rows:,} rows": bench.denoise(large),
        f"loadtxt and savetxt, {rows:,} rows": [sys.executable, "-c", NUMPY_ROUND_TRIP, large, bench.out / "numpy.csv"],
        f"denoise run, {rows // 10:,} rows": bench.denoise(small),
    }
    costs = bench.time(commands)
    ours, numpys, tenth = (cost.seconds for cost in costs.values())
    return costs, [
        at_most(f"{rows:,} rows: time against NumPy's `loadtxt` and `savetxt`", ours / numpys, 5),
        at_most(f"{rows:,} rows: time against {rows // 10:,}", ours / tenth, 11),
    ]


def signal(bench: Bench) -> Findings:
    """Long signals and many short ones, beside release 0.3.0 if DENOISE_0_3_0 names its command"""
    rows, release = bench.sizes.rows, os.environ.get("DENOISE_0_3_0")
    short, tenth = f"{SHORT_SIGNALS:,} channels of 100 samples", f"{rows // 10:,} samples of an ECG"
    long = {
        f"{rows:,} samples of an ECG": bench.denoise(inputs.signals(bench.folder / "long.npy", rows, 1)),
        f"{rows:,} samples of steps": bench.denoise(inputs.steps(bench.folder / "steps.npy", rows)),
    }
    many = bench.denoise(inputs.signals(bench.folder / "short.npy", 100, SHORT_SIGNALS))
    commands: dict[str, Command] = {**long, short: [*many, "--axis", "0", "--jobs", "1"]}
    if release:
        commands |= {f"0.3.0, {name}": [release, *command[1:]] for name, command in commands.items()}
    costs = bench.time(commands | {tenth: bench.denoise(inputs.signals(bench.folder / "tenth.npy", rows // 10, 1))})
    targets = [at_most(f"{short} on one core", costs[short].seconds, 10, " s")]
    for name in long:
        work, old = f"{name}: time against release 0.3.0", costs.get(f"0.3.0, {name}")
        unmeasured = Target(work, "at most 1.5×", "no DENOISE_0_3_0", None)
        targets.append(at_most(work, costs[name].seconds / old.seconds, 1.5) if old else unmeasured)
        targets.append(at_most(f"{name}: peak memory", costs[name].megabytes, 500, " MB"))
    ecg = next(iter(long))
    return costs, [*targets, at_most(f"{ecg}: time against a tenth", costs[ecg].seconds / costs[tenth].seconds, 11)]


def study(bench: Bench) -> Findings:
    """A sleep study of 20 channels at 256 Hz, as EDF"""
    name = f"denoise run, {bench.sizes.hours:g} hours"
    costs = bench.time({name: bench.denoise(inputs.study(bench.folder / "study.edf", bench.sizes.hours, 20))}, rounds=1)
    return costs, [at_most(f"{bench.sizes.hours:g} hours of EDF: peak memory", costs[name].megabytes, 1000, " MB")]


def repair(bench: Bench) -> Findings:
    """Repair alone of 44.1 kHz 16-bit stereo, beside ffmpeg"""
    seconds, minutes = bench.sizes.clipped_seconds, bench.sizes.minutes
    clipped = inputs.clipped_music(bench.folder / "clipped.wav", seconds)
    crackling = inputs.crackling(bench.folder / "crackling.wav", 60 * minutes)
    costs: dict[str, Cost] = {}
    targets = []
    for damage, source, repair, limit in (
        (f"{seconds:g} s of music clipped to 5 dB", clipped, "declip", 1),
        (f"{minutes:g} minutes with 15 clicks a second", crackling, "declick", 2),
    ):
        ours, theirs = f"denoise run --{repair}, {damage}", f"ffmpeg a{repair}, {damage}"
        commands: dict[str, Command] = {ours: [*bench.denoise(source), f"--{repair}", "--reduce", "0"]}
        work = f"{damage}: time against ffmpeg a{repair}"
        if peers.installed("ffmpeg"):
            commands[theirs] = peers.ffmpeg(source, bench.out / source.name, f"a{repair}")
        costs |= bench.time(commands, rounds=1)
        targets.append(
            at_most(work, costs[ours].seconds / costs[theirs].seconds, limit)
            if theirs in costs
            else Target(work, f"at most {limit}×", "no ffmpeg", None)
        )
    return costs, targets


#: A section's docstring is its heading.
SECTIONS: dict[str, Callable[[Bench], Findings]] = {
    section.__name__: section
    for section in (long, modes, live, length, start, operator, batch, csv, signal, study, repair)
}
