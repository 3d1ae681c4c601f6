import sys
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pytest

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.base import Axis, Track
from denoise_cli.streaming.stream import ArrayStream
from denoise_cli.views.plot import RunPlot

pytestmark = pytest.mark.filterwarnings("error")


def noise(*shape):
    return np.random.default_rng(0).normal(0, 0.1, shape)


def draw(path, samples, rate=None, names=(), axis=None, format="svg", **options):
    track = Track(ArrayStream(samples, rate), names, axis)
    plot = RunPlot(track)
    for block in track.stream.blocks():
        with np.errstate(invalid="ignore"):
            cleaned = block / 2
        plot.add(block, cleaned)
    plot.save(path, format, **options)
    return path


def words(path):
    return [text.text for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(("format", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_each_format_is_written_the_same_every_time_whatever_the_name(tmp_path, capfd, caplog, format, magic):
    first, second = (
        draw(tmp_path / name, noise(50, 1), names=("温度 $\\bad{$",), format=format, title="é\udcff\x1b").read_bytes()
        for name in ("a.tmp", "b.tmp")
    )
    assert first.startswith(magic)
    assert first == second
    assert (capfd.readouterr().err, caplog.text) == ("", "")


def test_a_signal_is_labelled_with_its_names_as_they_are(tmp_path):
    axis = Axis("波長", "nm", np.linspace(400, 700, 90))
    path = draw(tmp_path / "a", noise(90, 2), names=("cost $ per $kg_^", "<b>&"), axis=axis, title="a\x00.csv")
    assert {"cost $ per $kg_^", "<b>&", "波長 (nm)", "a\ufffd.csv", "Before", "After", "Removed"} <= set(words(path))


def test_audio_gets_three_spectrograms_and_the_noise_spectrum(tmp_path):
    spectrum = (np.linspace(0, 4000, 9), np.linspace(0, 1e-6, 9))
    path = draw(tmp_path / "a", noise(9000, 2), 8000, noise_spectrum=spectrum)
    assert {"Before", "After", "Removed", "Estimated", "Time (s)"} <= set(words(path))


def test_many_columns_are_cut_to_what_can_be_read_and_it_says_so(tmp_path):
    found = words(draw(tmp_path / "a", noise(20, 300)))
    assert "Channel 8" in found
    assert "Channel 9" not in found
    assert any("first 8 of 300" in text for text in found)


@pytest.mark.parametrize(("frames", "panels"), [(500, 0), (5000, 1)])
def test_a_long_signal_gets_a_close_up_of_each_column_that_changed(tmp_path, frames, panels):
    found = words(draw(tmp_path / "a", noise(frames, 2) * [0, 1]))
    assert sum(text.startswith("Close-up") for text in found) == panels


def test_a_complex_signal_shows_both_parts(tmp_path):
    found = words(draw(tmp_path / "a", noise(40, 1) * (1 + 2j), names=("iq",)))
    assert {"iq, real part", "iq, imaginary part"} <= set(found)


@pytest.mark.parametrize("rate", [None, 8000])
@pytest.mark.parametrize(
    "values", [[0.5], [0, 0, 0], [np.nan] * 3, [1, np.inf, -1, np.nan, 2], [1e308, -1e308], [1e-310, 0]], ids=str
)
def test_odd_samples_are_drawn_without_a_warning(tmp_path, rate, values):
    assert "Removed" in words(draw(tmp_path / "a", np.array(values, float)[:, None], rate))


@pytest.mark.parametrize("rate", [None, 44100])
def test_a_long_file_needs_little_memory_and_gives_a_small_picture(tmp_path, rate):
    block = noise(50_000, 1)
    plot = RunPlot(Track(ArrayStream(np.broadcast_to(0.0, (10_000_000, 1)), rate)))
    tracemalloc.start()
    for _ in range(200):
        plot.add(block, block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plot.save(tmp_path / "a", "svg")
    assert peak < 10e6
    assert (tmp_path / "a").stat().st_size < 1e6


def test_without_matplotlib_it_gives_the_install_command_before_any_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(DenoiseError, match=r"--plot needs matplotlib.*install .matplotlib>="):
        RunPlot(Track(ArrayStream(noise(5, 1))))
