"""The contestants. Another is one more line in `DENOISERS`."""

import shlex
import subprocess
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import soundfile
from scipy.signal import resample_poly, savgol_filter

import denoise_cli
from benchmarks import peers
from benchmarks.peers import Array
from benchmarks.quality.cases import Case
from benchmarks.quality.scoring import LONGEST_DELAY, undelayed

# A tool for audio takes any other signal as a sound of this rate.
PRETEND_RATE = 16000
# That sound is centred, and scaled to this peak so that nothing clips.
PRETEND_PEAK = 0.5
# Frames: a tool for audio needs at least one window of its transform.
AUDIO_WINDOW = 1024
# Frames: SoX needs several windows of noise for a profile, so a shorter noise is repeated.
SHORTEST_PROFILE = 8192


@dataclass(frozen=True, eq=False)
class Denoiser:
    name: str
    #: The program or module that it needs.
    needs: str
    #: Takes a case and one of `settings`.
    run: Callable[[Case, Any], Array]
    #: Each suite reports whichever of these did best on it.
    settings: Sequence[Any] = (None,)
    given_noise: bool = False
    #: The kinds of input that it is tried on.
    kinds: Collection[str] = ("sound", "signal")
    #: The fewest frames that it can take.
    shortest: int = 0

    def takes(self, suite: Sequence[Case]) -> bool:
        return all(case.kind in self.kinds and len(case.noisy) >= self.shortest for case in suite)


def _denoise(case: Case, options: dict[str, Any] | None) -> Array:
    return denoise_cli.denoise(case.noisy, case.rate, reference=case.clean, jobs=1, **options or {}).samples


def _savitzky_golay(case: Case, order: int) -> Array:
    """With the window that turns out best for this very case."""
    windows = {2 * round(half) + 1 for half in np.geomspace(order, len(case.noisy) / 2 - 1, 24)}
    return min(
        (savgol_filter(case.noisy, one, order, axis=0) for one in windows), key=lambda x: np.sum((x - case.clean) ** 2)
    )


def _for_audio(
    name: str,
    needs: str,
    run: Callable[[Case, Any], Array],
    settings: Sequence[Any] = (None,),
    given_noise: bool = False,
) -> Denoiser:
    def on_anything(case: Case, setting: Any) -> Array:
        if case.rate:
            return run(case, setting)
        centre = case.noisy.mean(axis=0)
        scale = PRETEND_PEAK / np.abs(case.noisy - centre).max()
        sound = Case((case.clean - centre) * scale, (case.noisy - centre) * scale, PRETEND_RATE)
        return run(sound, setting) / scale + centre

    return Denoiser(name, needs, on_anything, settings, given_noise, shortest=AUDIO_WINDOW)


@contextmanager
def _files(case: Case) -> Iterator[tuple[Path, Path]]:
    """(input, output) for a program. The input runs on past its end, or a delay would lose the last frames."""
    with TemporaryDirectory() as folder:
        source = Path(folder, "noisy.wav")
        soundfile.write(source, np.pad(case.noisy, ((0, LONGEST_DELAY), (0, 0)), "reflect"), case.rate, "FLOAT")
        yield source, Path(folder, "cleaned.wav")


def _result(command: list[str], target: Path, case: Case) -> Array:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    samples, rate = soundfile.read(target, always_2d=True)
    return undelayed(samples if rate == case.rate else resample_poly(samples, case.rate, rate), case.clean)


def program(name: str, command: str) -> Denoiser:
    """Any program for sound. Its command names two WAV files, as {input} and {output}."""

    def on_mono(case: Case) -> Array:
        with _files(case) as (source, target):
            return _result([word.format(input=source, output=target) for word in shlex.split(command)], target, case)

    def run(case: Case, _: None) -> Array:
        """Channel by channel, since a program for speech may mix them down."""
        pairs = zip(case.clean.T, case.noisy.T, strict=True)
        return np.hstack([on_mono(Case(clean[:, None], noisy[:, None], case.rate)) for clean, noisy in pairs])

    return Denoiser(name, "subprocess", run, kinds=["sound"])


def _ffmpeg(case: Case, effect: str) -> Array:
    with _files(case) as (source, target):
        return _result(peers.ffmpeg(source, target, effect, "pcm_f32le"), target, case)


def _afftdn(case: Case, setting: tuple[float, float]) -> Array:
    above, reduction = setting
    floor = np.clip(20 * np.log10(case.noise.std()) + above, -80, -20)
    return _ffmpeg(case, f"afftdn=nf={floor:.1f}:nr={reduction}")


def _afwtdn(case: Case, factor: float) -> Array:
    return _ffmpeg(case, f"afwtdn=sigma={min(factor * case.noise.std(), 1):.8f}")


def _sox(case: Case, amount: float) -> Array:
    with _files(case) as (source, target):
        noise, profile = source.with_name("noise.wav"), source.with_name("noise.profile")
        soundfile.write(noise, np.tile(case.noise, (-(-SHORTEST_PROFILE // len(case.noise)), 1)), case.rate, "FLOAT")
        subprocess.run(peers.sox_profile(noise, profile), check=True)
        return _result(peers.sox(source, target, profile, amount), target, case)


def _noisereduce(case: Case, setting: tuple[float, float] | None) -> Array:
    options: dict[str, Any] = {}
    if setting is not None:
        share, deviations = setting
        options = {"y_noise": case.noise.T, "prop_decrease": share, "n_std_thresh_stationary": deviations}
    return peers.noisereduce(case.noisy, case.rate or PRETEND_RATE, stationary=setting is not None, **options)


def _scikit_image(case: Case, setting: tuple[int, str, str]) -> Array:
    shifts, method, mode = setting
    return peers.scikit_image(case.noisy, shifts, method=method, mode=mode)


WAVELET_RULES = (("BayesShrink", "soft"), ("VisuShrink", "hard"))
DENOISERS = (
    Denoiser("denoise", "denoise_cli", _denoise),
    Denoiser("denoise --keep voice", "denoise_cli", _denoise, [{"keep": "voice"}], kinds=["sound"]),
    Denoiser(
        "denoise, noise clip",
        "denoise_cli",
        lambda case, _: _denoise(case, {"noise_clip": case.noise}),
        given_noise=True,
    ),
    Denoiser("Whittaker", "scipy", lambda case, _: peers.whittaker(case.noisy), kinds=["signal"]),
    Denoiser("Savitzky-Golay", "scipy", _savitzky_golay, [2, 4], given_noise=True, kinds=["signal"]),
    Denoiser(
        "Total variation",
        "skimage",
        lambda case, factor: peers.total_variation(case.noisy, factor * case.noise.std()),
        [0.5, 1, 2, 4, 8],
        given_noise=True,
        kinds=["signal"],
    ),
    Denoiser("scikit-image, sym8", "skimage", _scikit_image, [(1, *rule) for rule in WAVELET_RULES]),
    Denoiser("scikit-image, sym8, 16 shifts", "skimage", _scikit_image, [(16, *rule) for rule in WAVELET_RULES]),
    _for_audio("noisereduce", "noisereduce", _noisereduce),
    _for_audio(
        "noisereduce, stationary",
        "noisereduce",
        _noisereduce,
        list(product((0.25, 0.5, 0.75, 1.0), (0.0, 1.5))),
        given_noise=True,
    ),
    _for_audio("ffmpeg afftdn", "ffmpeg", _ffmpeg, ["afftdn"]),
    _for_audio("ffmpeg afftdn", "ffmpeg", _afftdn, list(product((-6, 0, 6, 12), (12, 30))), given_noise=True),
    _for_audio("ffmpeg afwtdn", "ffmpeg", _afwtdn, [0.5, 1, 2, 4], given_noise=True),
    _for_audio("SoX noisered", "sox", _sox, [0.001, 0.03, 0.1, 0.21], given_noise=True),
)
