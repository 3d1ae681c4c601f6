"""What the pictures hold, read from their figures, and that no input squeezes their panels."""

from itertools import combinations

import numpy as np
import pytest
import pywt
from matplotlib.figure import Figure

from denoise_cli.cli.app import execute
from denoise_cli.formats.base import Axis, Track
from denoise_cli.streaming.stream import ArrayStream
from denoise_cli.views.plot import RunPlot
from tests.cli.support import trace, write_pair

pytestmark = pytest.mark.filterwarnings("error")

BARE = "--transform none --units absolute"


@pytest.fixture
def figures(tmp_path, monkeypatch):
    """Every figure that is saved, once it has passed for readable."""
    saved, save = [], Figure.savefig
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DENOISE_DEBUG", "1")

    def checked(figure, *given, **more):
        save(figure, *given, **more)
        panels = [axes.get_position() for axes in figure.axes if axes.get_label() != "<colorbar>"]
        width, height = figure.get_size_inches()
        assert min(panel.width for panel in panels) * width > 1.2
        assert min(panel.height for panel in panels) * height > 0.5
        assert sum(panel.width * panel.height for panel in panels) > 0.4
        assert not any(one.overlaps(other) for one, other in combinations(panels, 2))
        saved.append(figure)

    monkeypatch.setattr(Figure, "savefig", checked)
    return saved


@pytest.fixture
def draw(figures):
    def draw(line):
        assert execute([*line.split(), "--plot", "a.svg", "--quiet"]) == 0
        return figures[-1]

    return draw


def lines(axes):
    """Those with a stroke, as rows of x and y."""
    return [line.get_xydata().T for line in axes.lines if line.get_linestyle() != "None"]


@pytest.mark.parametrize(("channels", "frames"), [(2, 1200), (3, 5000), (5, 5000), (9, 300)])
def test_a_run_is_readable_when_only_the_last_column_was_repaired(figures, tmp_path, channels, frames):
    before = np.random.default_rng(0).normal(1e9, 1e3, (frames, channels))
    after, marks = before.copy(), np.zeros((100, channels), bool)
    after[frames // 2, -1], marks[50, -1] = 1e9, True
    axis = Axis("W" * 200, "ms", 1.7e12 + np.arange(frames))
    plot = RunPlot(Track(ArrayStream(before), tuple(f"{'long name ' * 20}{n}" for n in range(channels)), axis))
    plot.add(before, after, after)
    plot.save(tmp_path / "a", "svg", title="W" * 500, marks=marks)
    (legend,) = figures[0].legends
    assert [text.get_text() for text in legend.texts] == ["Before", "After", "Reference", "Repaired"]


def test_a_run_draws_the_reference_over_the_signal_and_its_close_up(draw):
    clean, noisy = trace(3000)
    np.save("noisy.npy", noisy)
    np.save("clean.npy", clean)
    signal, _, close_up = draw(f"run noisy.npy --reference clean.npy --beta 1 {BARE}").axes
    for axes in (signal, close_up):
        rows, values = lines(axes)[2]
        np.testing.assert_array_equal(values, clean[rows.astype(int)])


def test_a_run_on_sound_draws_the_references_spectrogram(draw):
    write_pair("noisy.wav", "clean.wav")
    drawn, alone = (
        {axes.get_title("left"): axes.images[0].get_array() for axes in draw(line).axes if axes.images}
        for line in ("run noisy.wav --reference clean.wav", "run clean.wav")
    )
    assert (list(drawn), "Reference" in alone) == (["Before", "After", "Removed", "Reference"], False)
    np.testing.assert_array_equal(drawn["Reference"], alone["Before"])


def test_an_overlay_has_each_operator_as_pywavelets_does_and_its_penalty(draw):
    penalties, operators = draw("curve --penalty soft,firm,hard --alpha 2 --beta 1").axes
    _, soft, firm, *hard = lines(operators)
    assert soft[1] == pytest.approx(pywt.threshold(soft[0], 1, "soft"))
    assert firm[1] == pytest.approx(pywt.threshold_firm(firm[0], 1, 2))
    assert [piece.tolist() for piece in hard[1:3]] == [[[-1, 1], [0, 0]], [[1, 3], [1, 3]]]
    for (x, y), alpha in zip(lines(penalties), (np.inf, 2, 1), strict=True):
        size = np.minimum(abs(x), alpha)
        assert y == pytest.approx(size - size**2 / (2 * alpha))
    assert len({line.get_color() for line in penalties.lines}) == 3


def test_a_full_overlay_with_long_names_is_readable(draw):
    figure = draw("curve --penalty elastic-net --alpha 1.25,2.25 --beta 0.125,0.25,1.5,3.5 --bound -1234:5678")
    assert len(figure.legends[0].texts) == 8


def test_a_comparison_zooms_in_on_the_column_and_rows_where_the_results_differ(draw):
    # Both operators zero every sample but one. The largest error lies elsewhere, and is common to them.
    noisy, clean = np.random.default_rng(0).uniform(-0.5, 0.5, (3000, 2)), np.zeros((3000, 2))
    noisy[2000, 1], clean[2000, 1], clean[500, 0] = 5, 4.9, 50
    np.save("noisy.npy", noisy)
    np.save("clean.npy", clean)
    overview, *panels = draw(f"compare noisy.npy --reference clean.npy --penalty soft,hard --beta 1 {BARE}").axes
    assert overview.get_title("left").startswith("Channel 2")
    for over, error, name, peak in zip(panels[::2], panels[1::2], ("hard", "soft"), (5, 4), strict=True):
        (rows, before), (_, result), (_, reference) = lines(over)
        rows = rows.astype(int)
        assert over.get_title("left").startswith(name)
        assert rows[0] + 40 < 2000 < rows[-1] - 40
        np.testing.assert_array_equal([before, reference], [noisy[rows, 1], clean[rows, 1]])
        np.testing.assert_array_equal(result, peak * (rows == 2000))
        np.testing.assert_array_equal(lines(error)[0][1], result - reference)


def test_a_comparison_of_sound_with_no_reference_shows_what_each_result_removed(draw):
    write_pair("noisy.wav")
    _, *panels = draw("compare noisy.wav --reduce 6,20").axes
    assert [axes.get_title("left").partition(":")[0] for axes in panels[::2]] == ["reduce 6 dB", "reduce 20 dB"]
    (_, before), (_, result) = lines(panels[0])
    np.testing.assert_allclose(lines(panels[1])[0][1], before - result)


def test_a_comparison_says_what_its_picture_leaves_out(draw):
    np.save("a.npy", trace()[1])
    figure = draw(f"compare a.npy --penalty soft --beta 1,2,3,4,5,6,7,8,9 --excerpt 300 {BARE}")
    assert figure.legends[0].get_title().get_text().startswith("The first 8 of 9 results. This is an excerpt")
    assert figure.axes[0].get_xlim() == (300, 599)


@pytest.mark.parametrize(
    "values",
    [[0.5, 0.7], [0.0] * 9, [1, np.inf, -1, np.nan, 2], [1e308, -1e308, 1], [1j, 2, 3j], np.float32([1, 2, 3])],
    ids=str,
)
def test_a_comparison_of_odd_samples_is_drawn_without_a_warning(draw, values):
    np.save("a.npy", values)
    assert len(draw(f"compare a.npy --penalty soft --beta 1 {BARE}").axes) == 3
