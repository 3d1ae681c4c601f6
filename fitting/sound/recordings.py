"""The recordings to fit on, split by source into those that are fitted on and those that validate."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from denoise_cli.streaming.stream import Array
from fitting import split
from fitting.sound import scores

FOLDERS = ("speech", "human", "noise", "surface", "music", "notes", "other", "rooms")
#: One source in this many is held out.
HELD_OUT = 14
#: Noise is steady if its loudest and quietest tenths of a second differ by less than this many dB.
STEADY_DB = 9
#: Speech at this rate or more has sound above 8 kHz.
WIDE_RATE = 22050
#: A sound has voice in it if it correlates this well with itself, one period of a voice later. Breath gives about 0.3.
VOICED = 0.5


class Recording(NamedTuple):
    #: Scaled to a peak of 1.
    samples: Array
    rate: int
    #: The speaker, piece or source: the part of the file's name before "_".
    source: str


Library = dict[str, list[Recording]]


def load(folder: Path, cache: Path) -> tuple[Library, Library]:
    """The recordings to fit on and to validate on. `cache` keeps them decoded for a resumed fit."""
    fitted, held_out = {}, {}
    for kind in FOLDERS:
        recordings = _cached(cache / f"{kind}.npz", _decoded(folder / kind))
        sources = {recording.source for recording in recordings}
        held = split.held_out(kind, sources, HELD_OUT)
        if held == sources:
            raise SystemExit(f"{folder / kind} needs recordings of more sources, named SOURCE_NUMBER.ogg")
        fitted[kind] = [recording for recording in recordings if recording.source not in held]
        held_out[kind] = [recording for recording in recordings if recording.source in held]
    fitted["scores"], held_out["scores"] = fitted["music"], held_out["music"]
    if scores.is_available():
        pieces = _cached(cache / "scores.npz", (_recording(*piece, "score") for piece in scores.played()))
        fitted["scores"], held_out["scores"] = pieces[len(pieces) // HELD_OUT :], pieces[: len(pieces) // HELD_OUT]
    else:
        print(f"Fitting without synthesised music, which needs fluidsynth and {scores.SOUND_FONT}")
    return with_subsets(fitted), with_subsets(held_out)


def with_subsets(library: Library) -> Library:
    wide = [recording for recording in library["speech"] if recording.rate >= WIDE_RATE]
    steady = [recording for recording in library["noise"] if _is_steady(recording)]
    voiced = [recording for recording in library["human"] if _is_voiced(recording)]
    return library | {
        "wide speech": wide or library["speech"],
        "steady noise": steady or library["noise"],
        "voiced human": voiced or library["speech"],
    }


def _is_voiced(recording: Recording) -> bool:
    """By frames of 40 ms, each weighed by its energy, and periods from 1.5 to 14 ms. Rumble is left out."""
    frame, samples = recording.rate // 25, np.diff(recording.samples)
    frames = samples[: len(samples) // frame * frame].reshape(-1, frame)
    lags = np.fft.irfft(np.abs(np.fft.rfft(frames, 2 * frame)) ** 2)
    return bool(lags[:, frame // 27 : frame // 3].max(axis=1).sum() > VOICED * lags[:, 0].sum())


def _is_steady(recording: Recording) -> bool:
    tenth = recording.rate // 10
    tenths = recording.samples[: len(recording.samples) // tenth * tenth].reshape(-1, tenth)
    if len(tenths) < 30:
        return False
    quiet, loud = np.quantile(np.einsum("tn,tn->t", tenths, tenths), [0.1, 0.9])
    return bool(loud < quiet * 10 ** (STEADY_DB / 10))


def _decoded(folder: Path) -> Iterator[Recording]:
    for path in sorted(folder.glob("*.*")):
        samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
        if len(samples) > rate // 10 and samples.any():
            yield _recording(samples.mean(axis=1), rate, path.stem.split("_")[0])


def _recording(samples: Array, rate: int, source: str) -> Recording:
    return Recording((samples / (np.abs(samples).max() or 1)).astype(np.float32), rate, source)


def _cached(path: Path, recordings: Iterable[Recording]) -> list[Recording]:
    """The samples lie beside `path` and are mapped into memory, so that several fits can share them."""
    if not path.exists():
        if not (recordings := list(recordings)):
            return []
        samples, rates, sources = zip(*recordings, strict=True)
        np.save(path.with_suffix(".npy"), np.concatenate(samples))
        ends, partial = np.cumsum([len(one) for one in samples]), path.with_suffix(".partial.npz")
        np.savez(partial, ends=ends, rates=rates, sources=sources)
        partial.replace(path)
    with np.load(path) as stored:
        pieces = np.split(np.asarray(np.load(path.with_suffix(".npy"), mmap_mode="r")), stored["ends"][:-1])
        return [*map(Recording, pieces, stored["rates"].tolist(), stored["sources"].tolist())]
