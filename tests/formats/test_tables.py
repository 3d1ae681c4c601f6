import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.formats import ReadOptions
from tests.formats.exports import EXPORTS, PLAIN, along, commas
from tests.formats.support import COUNTS, ROWS, TIME, A, B, names, nudged, opened, rows, samples, written


@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_is_read_right_and_written_back_with_only_its_signals_changed(tmp_path, kind):
    content, signals = EXPORTS[kind]
    expected = np.column_stack(signals)
    document = opened(tmp_path, content)
    assert_array_equal(samples(document), expected)
    assert written(document, tmp_path / "same").read_bytes() == (tmp_path / "input.csv").read_bytes()

    changed = written(document, tmp_path / "changed", nudged).read_bytes()
    assert_allclose(samples(opened(tmp_path, changed, "again.csv")), expected + 0.125, atol=1e-9)
    assert changed.count(b"\n") == (tmp_path / "input.csv").read_bytes().count(b"\n")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("plain", ["a", "b"]),
        ("no header", ["column 2", "column 3"]),
        ("lone column with a name of two words", ["Load cell"]),
        ("aligned", ["Load (N)"]),
        ("comments", ["a"]),
        ("pipes", ["a"]),
        ("R's row labels", ["a"]),
        ("a row of lengths under the names", ["CH1", "CH2"]),
        ("a header of wavelengths", ["220.0", "254.0"]),
        ("numbers in the units row", ["CH1"]),
        ("a logger's four header rows", ["AirT"]),
        ("a name over two lines", ["load (N)"]),
        ("Latin-1", ["T (°C)"]),
        ("labelled rows", ["a", "b"]),
        ("a long numeric header", ["column 2"]),
        ("no time in the first rows, beside words", ["a", "b"]),
        ("a word for the first time", ["a"]),
        ("only gaps in the first row", ["a"]),
        ("a first reading under the limit", ["conc"]),
        ("a first reading under the limit, and no name", ["column 1"]),
        ("a lone column that warms up", ["pH"]),
        ("any words beside the first timestamp", ["a"]),
        ("any words beside the first time", ["a", "b"]),
        ("one word for all the first readings", ["a", "b"]),
        ("classes of size for names", ["<0.5", ">0.5"]),
        ("tabs doubled in the header", ["a", "b"]),
    ],
)
def test_columns_go_by_the_names_in_the_file(tmp_path, kind, expected):
    assert names(opened(tmp_path, EXPORTS[kind][0])) == expected


def test_names_are_found_in_a_json_comment(tmp_path):
    content = '# {"rate": 100, "column": ["nSeq", "ECG"]}\n# End\n' + rows("{n}\t{k}\t")
    assert names(opened(tmp_path, content)) == ["ECG"]


@pytest.mark.parametrize(
    ("comments", "expected"),
    [
        ("# offsets now removed\n#\n# ColumnLabels: energy rate/s heat\n#\n", ["rate/s", "heat"]),
        ("# Fields: time, left arm, right arm\n# End\n", ["left arm", "right arm"]),
        ("# time left right\n# End of the header\n", ["left", "right"]),
        ("# bin  rate of climb  drop\n# End of the header\n", ["rate of climb", "drop"]),
        ("# bin left right\n", ["left", "right"]),
        ("# offsets now removed\n# End of the header\n", None),
        ("# Radius = 1000.0\n", None),
        ("# Written by Origin\n", None),
        ("# Columns: 3\n", None),
    ],
)
def test_a_comment_names_the_columns_only_if_it_is_meant_to(tmp_path, comments, expected):
    assert names(opened(tmp_path, comments + rows("{t} {a} {b}"))) == (expected or ["column 2", "column 3"])


@pytest.mark.parametrize(
    ("header", "template", "unit"),
    [
        ("Values:\n   Index       t       a       b\n             [s]            [mg]\n", "{n:8}{t:8}{a:8}{b:8}", "s"),
        ("t       a       b\ns\n", "{t:<8}{a:<8}{b:<8}", "s"),
        ("#      t       a       b\n#    (s)     (V)\n", "{t:8}{a:8}{b:8}", "s"),
        ("t       a       b\n                rad\n", "{t:<8}{a:<8}{b:<8}", None),
        ("t,a,b\nms,,\n", "{t},{a},{b}", "ms"),
        ("t,a,b\n,,rad\n", "{t},{a},{b}", None),
    ],
)
def test_names_are_found_above_a_partial_row_of_units(tmp_path, header, template, unit):
    (track,) = opened(tmp_path, header + rows(template)).tracks
    assert (track.names, track.axis.name, track.axis.unit) == (("a", "b"), "t", unit)


def test_a_mark_before_the_data_does_not_make_names_of_a_setting(tmp_path):
    assert names(opened(tmp_path, "Model X1\n[Data]\n" + rows("{t} {a}"))) == ["column 2"]


def test_the_third_column_of_an_xye_file_is_its_uncertainty(tmp_path):
    content = "".join(f"{t} {count} {b}\n" for t, count, b in zip(TIME, COUNTS, B, strict=True))
    assert names(opened(tmp_path, content, "scan.XYE")) == ["column 2"]
    assert names(opened(tmp_path, content, "scan.txt")) == ["column 2", "column 3"]


def test_a_name_cannot_carry_control_codes_to_the_terminal(tmp_path):
    assert names(opened(tmp_path, "t,\x1b[2Jload\n" + rows("{t},{a}"))) == ["[2Jload"]


def test_encoding_says_how_to_read_the_names(tmp_path):
    assert names(opened(tmp_path, EXPORTS["Shift JIS"][0], encoding="shift_jis")) == ["電圧"]


def test_an_encoding_unlike_ascii_is_read_and_written_back(tmp_path):
    document = opened(tmp_path, PLAIN.encode("cp500"), encoding="cp500")
    assert_array_equal(samples(document)[:, 0], A)
    assert written(document, tmp_path / "out").read_bytes() == PLAIN.encode("cp500")


@pytest.mark.parametrize("header", ["Time (ms),a\n", "Time [ms],a\n", "Time/ms,a\n", "Time,a\n(ms),(V)\n"])
def test_the_axis_has_its_name_unit_and_values(tmp_path, header):
    axis = opened(tmp_path, header + rows("{t},{a}")).tracks[0].axis
    assert (axis.name, axis.unit) == ("Time", "ms")
    assert_array_equal(axis.values, TIME)


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S.%f+01:00", "%d.%m.%Y %H:%M", "%m/%d/%y %I:%M:%S %p", "%H:%M:%S", "%a %b %d %H:%M"]
)
def test_timestamps_become_an_axis_in_seconds(tmp_path, form):
    stamps = (np.datetime64("2024-02-28T22:00") + np.arange(ROWS) * np.timedelta64(30, "m")).tolist()
    document = opened(tmp_path, "".join(f"{stamp:{form}},{a}\n" for stamp, a in zip(stamps, A, strict=True)))
    assert_array_equal(document.tracks[0].axis.values, 1800 * np.arange(ROWS))
    assert document.warnings == []


@pytest.mark.parametrize("template", ["{t},{a}", "{clock},{a}"])
def test_a_hole_in_the_axis_is_warned_of(tmp_path, template):
    (warning,) = opened(tmp_path, rows(template, 0, 30) + rows(template, 90)).warnings
    assert "far from evenly spaced" in warning


def test_stacked_scans_are_denoised_apart(tmp_path):
    document = opened(tmp_path, "Scan 1\nt,y\n" + rows("{t},{a}") + "\nScan 2\nt,y\n" + rows("{t},{b}", 0, 100))
    assert_array_equal(document.tracks[0].stream.samples[:, 0], A)
    assert_array_equal(document.tracks[1].stream.samples[:, 0], B[:100])
    assert names(document) == ["table 1: y", "table 2: y"]


@pytest.mark.parametrize("axis", ["2020-01-01T{clock}.000", "{t}"])
@pytest.mark.parametrize("lengths", [(ROWS, ROWS - 5), (ROWS, 40), (40, ROWS)])
@pytest.mark.parametrize("titles", [("north", "east"), ("no1", "no2")])
def test_stacked_traces_may_differ_in_title_and_length(tmp_path, axis, lengths, titles):
    content = "".join(
        f"TRACE {title}, raw counts\n" + rows(axis + "  {k}", 0, length) + "\n"
        for title, length in zip(titles, lengths, strict=True)
    )
    tracks = opened(tmp_path, content).tracks
    assert [track.stream.samples[:, 0].tolist() for track in tracks] == [COUNTS[:n].tolist() for n in lengths]


def test_a_table_of_another_kind_is_left_with_a_warning(tmp_path):
    peaks = "peak,height,area\n" + rows("{n},{b},{k}", 0, 20)
    document = opened(tmp_path, PLAIN + peaks)
    assert "line 123" in document.warnings[0]
    assert written(document, tmp_path / "out", nudged).read_text().endswith(peaks)


def test_rows_of_another_form_after_the_table_are_not_passed_over_in_silence(tmp_path):
    assert "line 101" in opened(tmp_path, rows("{t},{a}", 0, 100) + rows("late,{t},{a}", 100)).warnings[0]


def test_a_cell_that_is_no_number_is_a_gap_with_a_warning(tmp_path):
    document = opened(tmp_path, "t,a\n" + rows("{t},{a}", 0, 9) + "0.09,about 3\n" + rows("{t},{a}", 10))
    assert np.flatnonzero(np.isnan(samples(document))).tolist() == [9]
    assert "'about 3' on line 11" in document.warnings[0]


def test_infinity_stays_infinity(tmp_path):
    document = opened(tmp_path, "0,-inf\n" + rows("{t},{a}", 1))
    assert samples(document)[0, 0] == -np.inf
    assert written(document, tmp_path / "out", nudged).read_text().startswith("0,-inf\n")


@pytest.mark.parametrize(("template", "line"), [("{t} {a} {b}", "0.09 20.5\n"), ("{t},{a},{b}", "0.09,0,5,20.5\n")])
def test_a_row_whose_cells_have_shifted_is_left_alone(tmp_path, template, line):
    document = opened(tmp_path, rows(template, 0, 9) + line + rows(template, 10))
    assert np.isnan(samples(document)[9]).all()
    assert "line 10" in document.warnings[0]


def test_changing_units_are_never_read_as_one_scale(tmp_path):
    document = opened(tmp_path, "t,a,u\n" + rows("{t},{a},{b} V", 0, 60) + rows("{t},{a},{k} mV", 60))
    assert names(document) == ["a"]
    assert "'u'" in document.warnings[0]


def test_one_signal_wrapped_over_many_lines_is_warned_of(tmp_path):
    content = "".join(along(line, " ") for line in np.round(np.sin(np.arange(400) / 9), 3).reshape(-1, 10))
    assert "wrapped" in opened(tmp_path, content).warnings[0]


def test_sensors_that_take_turns_are_warned_of(tmp_path):
    assert "take turns" in opened(tmp_path, rows("acc,{a}\ngyro,{b}")).warnings[0]


def test_a_lone_pair_that_could_be_one_number_asks_for_a_flag(tmp_path):
    content = commas(rows("{b:.1f}"))
    with pytest.raises(DenoiseError, match=r"input\.csv.*line 1.*--decimal comma or --delimiter comma"):
        opened(tmp_path, content)
    assert_allclose(samples(opened(tmp_path, content, decimal="comma"))[:, 0], B, atol=0.051)
    assert samples(opened(tmp_path, content, delimiter="comma")).shape == (ROWS, 2)


def test_a_mark_that_could_set_off_thousands_asks_for_a_flag(tmp_path):
    content = "".join(f"{n}\t{2 * count:,.0f}\n" for n, count in enumerate(COUNTS))
    with pytest.raises(DenoiseError, match="--decimal"):
        opened(tmp_path, content)
    assert_array_equal(samples(opened(tmp_path, content, decimal="point"))[:, 0], 2 * COUNTS)


def test_a_likely_decimal_comma_is_read_with_a_warning(tmp_path):
    assert "--decimal point" in opened(tmp_path, EXPORTS["three decimals after a comma"][0]).warnings[0]


@pytest.mark.parametrize("header", ["", "t,b\n"])
def test_decimal_commas_between_commas_are_refused(tmp_path, header):
    with pytest.raises(DenoiseError, match="--delimiter comma"):
        opened(tmp_path, header + commas(rows("{t:.2f},{b:.4f}")))


def test_a_decimal_mark_that_the_file_contradicts_is_refused(tmp_path):
    with pytest.raises(DenoiseError, match="leave out --decimal"):
        opened(tmp_path, rows("{t};{a}"), decimal="comma")


@pytest.mark.parametrize(
    "content",
    [
        "time,a\n",
        "\n\n",
        "# 1 2\n# 3 4\n",
        "Recorded on 3 May.\nThe room was quiet.\nWe made 12 takes, of which 2 failed.\nAsk for more.\n",
        "Model,DS1000\nRate,1000\nGain,2\ntime,volts\n",
        "[[0, 1.5], [1, 2.5], [2, 0.5], [3, 1.25]]",
        "<?xml version='1.0'?>\n<a>\n" + rows("{a}") + "</a>",
        "##TITLE=x\n##XYDATA=(X++(Y..Y))\n" + rows("{n} {k} {k}"),
    ],
)
def test_a_text_without_a_table_is_refused(tmp_path, content):
    with pytest.raises(DenoiseError, match=r"input\.csv: .*table"):
        opened(tmp_path, content)


@pytest.mark.parametrize("length", [1, 2, 3, 13])
@pytest.mark.parametrize("header", ["", "t,a\n"])
def test_a_few_rows_are_still_a_table(tmp_path, header, length):
    content = header + rows("{t},{a}" if header else "{a}", 0, length)
    assert_array_equal(samples(opened(tmp_path, content))[:, -1], A[:length])


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (("b",), [B]),
        (("1",), [TIME]),
        (("B", "2"), [A, B]),
        (("a", "a"), [A]),
        (("2-3",), [A, B]),
        (("2-",), [A, B]),
        (("1-2",), [TIME, A]),
    ],
)
def test_column_overrides_the_choice(tmp_path, columns, expected):
    assert_array_equal(samples(opened(tmp_path, PLAIN, columns=columns)), np.column_stack(expected))


@pytest.mark.parametrize("column", ["c", "0", "4", "2-4", "0-2", "3-2"])
def test_an_unknown_column_gets_the_list_of_columns(tmp_path, column):
    with pytest.raises(DenoiseError, match="1 to 3 or one of 'time', 'a', 'b'"):
        opened(tmp_path, PLAIN, columns=(column,))


def test_a_name_that_looks_like_a_range_is_the_name(tmp_path):
    assert names(opened(tmp_path, "time,1-2,other\n" + rows("{t},{a},{b}"), columns=("1-2",))) == ["1-2"]


@pytest.mark.parametrize("cell", ["", "NaN", " "])
def test_an_empty_column_does_not_leave_the_time_to_be_denoised(tmp_path, cell):
    with pytest.raises(DenoiseError, match=r"input\.csv: there are no readings in 'Lead II'"):
        opened(tmp_path, "Time (s),Lead II\n" + rows("{t:.5f}," + cell))


@pytest.mark.parametrize(("kind", "step"), [("INTEGER", 1), ("FLOAT", 0.625)])
def test_a_seismogram_stays_of_the_type_that_its_header_gives(tmp_path, kind, step):
    header = f"TIMESERIES XX_STA__BHZ_, {ROWS} samples, 1 sps, 2020-01-01T12:00:00.000000, TSPAIR, {kind}, \n"
    document = opened(tmp_path, header + rows("2020-01-01T{clock}.000000  {k}"))
    path = written(document, tmp_path / "out", lambda block: block + 0.625)
    assert_array_equal(np.loadtxt(path, int if kind == "INTEGER" else float, skiprows=1, usecols=1), COUNTS + step)


def test_a_column_of_text_cannot_be_picked(tmp_path):
    with pytest.raises(DenoiseError, match="does not hold numbers"):
        opened(tmp_path, rows("{clock},{a}"), columns=("1",))


@pytest.mark.parametrize("option", [{"delimiter": "5"}, {"decimal": ";"}, {"encoding": "hex"}, {"encoding": "nope"}])
def test_a_senseless_option_is_wrong_usage(option):
    with pytest.raises(UsageError, match=f"--{next(iter(option))}"):
        ReadOptions(**option)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("  1.5 ", "  1.6250 "),
        ("1,5", "1,6250"),
        ('"1.5"', '"1.6250"'),
        ("12", "12.1250"),
        ("1.50000000", "1.62500000"),
        ("+1.5E+00", "+1.6250E+00"),
        ("1.5 mV", "1.6250 mV"),
    ],
)
def test_a_changed_cell_keeps_its_padding_quotes_mark_and_notation(tmp_path, cell, expected):
    document = opened(tmp_path, "title\r\n" + rows("{n};" + cell + ";ok\r") + "end")
    result = written(document, tmp_path / "out", nudged).read_bytes().decode()
    assert result == "title\r\n" + rows("{n};" + expected + ";ok\r") + "end"


def test_a_whole_number_among_quoted_decimal_commas_gains_quotes(tmp_path):
    document = opened(tmp_path, "0,7\n" + commas(rows('{n}|"{a}"', 1)).replace("|", ","))
    assert written(document, tmp_path / "out", nudged).read_text().startswith('0,"7,1250"\n')


def test_cells_whose_value_did_not_change_keep_their_spelling(tmp_path):
    document = opened(tmp_path, "0,-00.50\n1,1e0\n" + rows("{n},{b}", 2))
    result = written(document, tmp_path / "out", lambda block: np.where(block > 5, 9.0, block)).read_text()
    assert re.match(r"0,-00\.50\n1,1e0\n2,9\.0+\n", result)


@pytest.mark.parametrize("scale", [1e-300, 1e-12, 1, 1e12, 1e300])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_rounding_is_far_below_the_change_at_any_scale(tmp_path, scale, offset):
    document = opened(tmp_path, "".join(f"{(offset + count) * scale:.8g}\n" for count in COUNTS))
    change = 0.01 * scale * B[:, None]
    result = np.loadtxt(written(document, tmp_path / "out", lambda block: block + change))
    assert_allclose((result - samples(document)[:, 0]) / scale, change[:, 0] / scale, atol=2e-4)


def test_output_plus_residual_is_the_input(tmp_path):
    document = opened(tmp_path, rows("{k}"))
    noisy = samples(document)
    output, residual = document.sink(tmp_path / "output"), document.sink(tmp_path / "residual")
    stored = output.write(0, noisy - A[:, None] / 7)
    residual.write(0, noisy - stored)
    output.finish()
    residual.finish()
    assert_allclose(np.loadtxt(tmp_path / "output") + np.loadtxt(tmp_path / "residual"), COUNTS, rtol=0, atol=1e-10)


@pytest.mark.parametrize("turned", [False, True])
def test_a_table_of_several_blocks_is_read_and_written_whole(tmp_path, turned):
    signals = np.round(np.random.default_rng(0).normal(size=(70_000, 2)), 3)
    np.savetxt(tmp_path / "long", signals.T if turned else signals, "%.3f")
    document = opened(tmp_path, (tmp_path / "long").read_bytes())
    result = np.loadtxt(written(document, tmp_path / "out", nudged))
    assert_allclose(result.T if turned else result, signals + 0.125, atol=1e-12)
