"""Makes audio files with FFmpeg and SoX, passes them through the readers and writers, and asks FFmpeg about them."""

import json
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from denoise_cli.formats.audio import SUFFIXES, audio_sink, open_audio, recognises
from denoise_cli.streaming.stream import read_all

RATE = 48_000
FRAMES = 12_347


def tool(name: str, *arguments: object, feed: bytes = b"", strict: bool = True) -> bytes:
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    quiet = ["-V1"] if name == "sox" else ["-v", "error"]
    done = subprocess.run([name, *quiet, *map(str, arguments)], input=feed, capture_output=True, check=False)
    assert not strict or (done.returncode == 0 and not done.stderr), done.stderr.decode()
    return done.stdout


def chirps(frames: int = FRAMES, channels: int = 2) -> np.ndarray:
    """A different sweep in each channel, so that a lag or a swap shows. The fourth suits a subwoofer."""
    time = np.arange(frames)[:, None]
    start = np.where(np.arange(channels) == 3, 0.005, 0.03 + 0.011 * np.arange(channels))
    return (0.4 * np.sin(start * time * (1 + time / (2 * frames))) * np.hanning(frames)[:, None] ** 0.25).astype("<f4")


def encode(path: Path, *options: object, rate: int = RATE, channels: int = 2, frames: int = FRAMES, pipe: bool = False):
    """Make `path` with FFmpeg. With `pipe`, FFmpeg cannot go back to complete the header."""
    path.write_bytes(_encoded(path.suffix, options, rate, channels, frames, pipe))
    return path


@cache
def _encoded(suffix: str, options: tuple, rate: int, channels: int, frames: int, pipe: bool) -> bytes:
    source = ["-f", "f32le", "-ar", rate, "-ac", channels, "-i", "-"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"made{suffix}")
        piped = tool("ffmpeg", *source, *options, "-" if pipe else path, feed=chirps(frames, channels).tobytes())
        return piped if pipe else path.read_bytes()


def decode(path: Path, channels: int, strict: bool = True) -> np.ndarray:
    """With `strict`, FFmpeg must find no fault in the file."""
    return np.frombuffer(tool("ffmpeg", "-i", path, "-vn", "-f", "f64le", "-", strict=strict)).reshape(-1, channels)


def probe(path: Path) -> dict:
    return json.loads(tool("ffprobe", "-show_streams", "-show_format", "-show_chapters", "-of", "json", path))


def audio_of(report: dict) -> dict:
    return next(stream for stream in report["streams"] if stream["codec_type"] == "audio")


def shape_of(report: dict) -> dict:
    keys = ("codec_name", "sample_rate", "channels", "channel_layout", "sample_fmt", "bits_per_raw_sample")
    return {"container": report["format"]["format_name"]} | {key: audio_of(report).get(key) for key in keys}


def tags_of(report: dict) -> dict:
    tags = audio_of(report).get("tags", {}) | report["format"].get("tags", {})
    return {key.lower(): value for key, value in tags.items()}


def snr(clean: np.ndarray, other: np.ndarray) -> float:
    """Of the worst channel, in dB."""
    error = np.sum((clean - other) ** 2, axis=0)
    return float(np.min(10 * np.log10((np.sum(clean**2, axis=0) + 1e-30) / (error + 1e-30))))


def samples_of(path: Path) -> np.ndarray:
    return read_all(open_audio(path, path.name).tracks[0].stream)


@dataclass
class Passed:
    path: Path
    read: np.ndarray
    stored: np.ndarray
    warnings: list[str]
    clipped: int


def halve(block: np.ndarray) -> np.ndarray:
    return block * 0.5


def same(block: np.ndarray) -> np.ndarray:
    return block


def rewrite(path: Path, change: Callable = halve, suffix: str | None = None, output: Path | None = None) -> Passed:
    """What `denoise run` does to a file, with `change` in place of denoising."""
    output = output or path.with_name(f"out{suffix or path.suffix}")
    assert recognises(path.read_bytes()[:4096])
    with closing(open_audio(path, path.name)) as document:
        stream = document.tracks[0].stream
        assert document.suffix in SUFFIXES
        with closing(audio_sink(document, output, suffix, output.name) if suffix else document.sink(output)) as sink:
            read = list(stream.blocks())
            stored = [sink.write(0, change(block)) for block in read]
            sink.finish()
        assert sum(map(len, read)) == stream.frames
        warnings = document.warnings + sink.warnings
        return Passed(output, np.concatenate(read), np.concatenate(stored), warnings, sink.clipped)
