"""Invented exports in the manner of real instruments, each with the signals that it holds."""

import numpy as np

from tests.formats.support import COUNTS, ROWS, TIME, A, B, rows


def commas(text: str) -> str:
    return text.replace(".", ",")


def gapped(signal: np.ndarray, *indices: int) -> np.ndarray:
    result = signal.copy()
    result[list(indices)] = np.nan
    return result


def along(values, delimiter: str = ",") -> str:
    return delimiter.join(map(str, values)) + "\n"


PLAIN = "time,a,b\n" + rows("{t},{a},{b}")
_SETTINGS = ["Length,120", "Interval,1e-2", ",", "Source,CH1", "Scale,0.5"] + [","] * (ROWS - 5)
_LARGE = np.round(1000 + 400 * A, 1)
_LARGE_COUNTS = np.rint(_LARGE)

EXPORTS: dict[str, tuple[str | bytes, list[np.ndarray]]] = {
    "plain": (PLAIN, [A, B]),
    "no header": (rows("{t},{a},{b}"), [A, B]),
    "no axis": (rows("{a},{b}"), [A, B]),
    "axis last": (rows("{a},{b},{t}"), [A, B]),
    "lone column": (rows("{a}"), [A]),
    "lone column with a name of two words": ("Load cell\n" + rows("{a}"), [A]),
    "lone counts": (rows("{k}"), [COUNTS]),
    "lone column under settings": ("Rate,100\nGain,2\n" + rows("{a}"), [A]),
    "lone column under spaced settings": ("Rate 100\nGain 2\nData\n" + rows("{a}"), [A]),
    "lone column under keys and values on lines of their own": ("Rate\n100\nGain\n2\nData\n" + rows("{a}"), [A]),
    "lone column under its length": (f"{ROWS}\n" + rows("{a:.4f}"), [A]),
    "lone column from pandas": ("0\n" + rows("{b:.4f}"), [B]),
    "lone column with an empty cell": (rows("{a}", 0, 9) + '""\n' + rows("{a}", 10), [gapped(A, 9)]),
    "lone column with a word": (rows("{a}", 0, 9) + "lost\n" + rows("{a}", 10), [gapped(A, 9)]),
    "lone column with trailing commas": (rows("{a},"), [A]),
    "lone column with decimal commas": (commas(rows("{a}")), [A]),
    "lone positive column with decimal commas": (commas(rows("{b:.4f}")), [B]),
    "two whole columns, counted": (rows("{n},{k}"), [COUNTS]),
    "two whole columns, named": ("left,right\n" + rows("{k},{k}"), [COUNTS, COUNTS]),
    "two whole columns, bare": (rows("{k},{k}"), [COUNTS, COUNTS]),
    "three whole columns": (rows("{k},{k},{k}"), [COUNTS] * 3),
    "two whole columns with a space": (rows("{k} {k}"), [COUNTS] * 2),
    "a counter and three digits before the point": (rows("{n},{k}.5", 1), [COUNTS[1:] + 0.5]),
    "semicolons and decimal commas": ("Zeit;U;I\n" + commas(rows("{t};{a};{b}")), [A, B]),
    "semicolons and points": (rows("{t};{a};{b}"), [A, B]),
    "tabs and decimal commas": (commas(rows("{t}\t{a}")), [A]),
    "spaces and decimal commas": (commas(rows("{t} {a} {b}")), [A, B]),
    "a clock, spaces and decimal commas": (commas(rows("{clock} {b:.4f}")), [B]),
    "three decimals after a comma": (commas(rows("{n}\t{b:.3f}")), [np.array([float(f"{b:.3f}") for b in B])]),
    "quoted decimal commas": (commas(rows('"{t}"|"{a}"')).replace("|", ","), [A]),
    "a mark for each column": ("".join(f"{t};{commas(str(a))}\n" for t, a in zip(TIME, A, strict=True)), [A]),
    "thousands": ("".join(f'{n},"{v:,.1f}"\n' for n, v in enumerate(_LARGE)), [_LARGE]),
    "whole thousands": ("".join(f'{n},"{v:,.0f}"\n' for n, v in enumerate(_LARGE_COUNTS)), [_LARGE_COUNTS]),
    "European thousands": (
        "".join(f"{n};{v:,.1f}\n" for n, v in enumerate(_LARGE)).translate(str.maketrans(".,", ",.")),
        [_LARGE],
    ),
    "thousands set off by spaces": (
        "".join(f"{n};{v:,.1f}\n" for n, v in enumerate(_LARGE)).translate(str.maketrans(".,", ",\u00a0")),
        [_LARGE],
    ),
    "pipes": ("| t | a |\n|---|---|\n" + rows("| {t} | {a} |"), [A]),
    "aligned": ("   Time (s)   Load (N)\n" + rows("{t:11.2f}{a:11.4f}"), [A]),
    "tabs and spaces mixed": (rows("{t} {a}\t{b}"), [A, B]),
    "comma and space": (rows("{t}, {a}, {b}"), [A, B]),
    "comma and tab": (rows("{t},\t{a},\t{b}"), [A, B]),
    "all quoted": ('"t","a"\n' + rows('"{t}","{a}"'), [A]),
    "Excel's hint": ("sep=;\n" + rows("{t};{a}"), [A]),
    "exponents with signs": (rows("{t:+.6E},{a:+.6E}"), [A]),
    "Fortran exponents": (rows(" {t:.6E} {a:.6E}").replace("E", "D"), [A]),
    "typographic minus": (rows("{t},{a:.4f}").replace("-", "\u2212"), [A]),
    "units in the cells": (rows("{clock},{b} °C"), [B]),
    "labels in the cells": (rows("x:{a},y:{b}"), [A, B]),
    "a serial monitor": (rows("{clock}.250 -> {k}"), [COUNTS]),
    "comments": ("# run 7, gain 2.5\n# t a\n" + rows("{t} {a}", 0, 50) + "# 1 2\n" + rows("{t} {a}", 50), [A]),
    "a long numeric header": ("".join(f"key {n}\t{n * n}\n" for n in range(60)) + rows("{t}\t{a}"), [A]),
    "a header with another delimiter": ("".join(f"key,{n},{n}\n" for n in range(40)) + rows("{t}\t{a}"), [A]),
    "settings over timestamps": ("Serial,12345\nInterval,1\n" + rows("2024-03-01 {clock},{a}"), [A]),
    "dates with spaces": ("when,a\n" + rows("Mar 1 2024 {clock},{a}"), [A]),
    "dates with spaces and tabs": (rows("1 Mar 2024 {clock}\t{k}"), [COUNTS]),
    "a date and a time": (commas(rows("01/03/2024;{clock};{a}")), [A]),
    "settings beside": ("".join(map("{},,{},{},\n".format, _SETTINGS, TIME, A)), [A]),
    "settings on the right": ("".join(map("{},{},,{}\n".format, TIME, A, _SETTINGS)), [A]),
    "settings beside, without labels": (rows("{k},{t},{a}", 0, 12) + rows(",{t},{a}", 12), [A]),
    "a clock in padded columns": (rows("2024,03,01,{clock},{k}").replace(":", ","), [COUNTS]),
    "a gap first in the axis": (f"t,a\nNaN,{A[0]}\n" + rows("{t},{a}", 1), [A]),
    "no time in the first row": (f"t,a\n,{A[0]}\n" + rows("{t},{a}", 1), [A]),
    "no time in the first rows, beside words": (
        "t,a,b,note\n" + rows(",{a},{b},rest", 0, 5) + rows("{t},{a},{b},rest", 5),
        [A, B],
    ),
    "no time in the first row, and no header": (f",{A[0]}\n" + rows("{t},{a}", 1), [A]),
    "no time in the first row, double spaced": (f"t,a\n\n,{A[0]}\n\n" + rows("{t},{a}\n", 1), [A]),
    "no time in the first row, between empty rows": (f"t,a\n,\n,{A[0]}\n \n" + rows("{t},{a}", 1), [A]),
    "infinity for the first time": (f"t,a\ninf,{A[0]}\n" + rows("{t},{a}", 1), [A]),
    "no time beside a wild first reading": ("t,a\n,55.1234\n" + rows("{t},{a}", 1), [np.append(55.1234, A[1:])]),
    "no timestamp in the first row": (f"when,a\n,{A[0]}\n" + rows("{clock},{a}", 1), [A]),
    "a word for the first time": (f"t,a\nstart,{A[0]}\n" + rows("{t},{a}", 1), [A]),
    "a word for the first timestamp": ("time,a\n" + rows("unset,{k}", 0, 1) + rows("{clock},{k}", 1), [COUNTS]),
    "a word first, with no axis": (f"a,b\nlost,{B[0]}\n" + rows("{a},{b}", 1), [gapped(A, 0), B]),
    "words for all the first readings": (
        "t,a,b\n0.0,lost,lost\n" + rows("{t},{a},{b}", 1),
        [gapped(A, 0), gapped(B, 0)],
    ),
    "a first reading under the limit": ("conc\n<0.5\n" + rows("{a}", 1), [gapped(A, 0)]),
    "a first reading under the limit, and no name": ("< 0.5\n" + rows("{a}", 1), [gapped(A, 0)]),
    "a lone column that warms up": ("pH\nwarming up\nwarming up\n" + rows("{a}", 2), [gapped(A, 0, 1)]),
    "any words beside the first timestamp": ("when,a\n12:00:00,heater on\n\n" + rows("{clock},{a}", 1), [gapped(A, 0)]),
    "any words beside the first time": (
        "t,a,b\n0,heater on,lamp off\n" + rows("{t},{a},{b}", 1),
        [gapped(A, 0), gapped(B, 0)],
    ),
    "one word for all the first readings": ("a,b\nheating,heating\n" + rows("{a},{b}", 1), [A[1:], B[1:]]),
    "dashes for units": ("a,b\n-,-\n" + rows("{a},{b}"), [A, B]),
    "classes of size for names": ("time,<0.5,>0.5\n" + rows("{t},{a},{b}"), [A, B]),
    "tabs doubled in the header": ("#t\t\t#a\t\t#b\n" + rows("{t}\t{a}\t{b}"), [A, B]),
    "only gaps in the first row": ("t,a\nNaN,NaN\n" + rows("{t},{a}", 1), [gapped(A, 0)]),
    "a short first row": (f"t,a,b\n0.0,{A[0]}\n" + rows("{t},{a},{b}", 1), [A, gapped(B, 0)]),
    "a setting that resembles the counts under it": ("Model,X1\nPoints,500\n" + rows("{n},{k}"), [COUNTS]),
    "a row of lengths that resemble the counts": (
        "t,a\n,120\n" + rows("{t},{k}", 0, 119) + "1.19,9\n",
        [np.append(COUNTS[:119], 9)],
    ),
    "a last column that ends early": (
        rows("{t},{a},{b}", 0, 80) + rows("{t},{a}", 80),
        [A, gapped(B, *range(80, ROWS))],
    ),
    "a first trace that ends early": (
        rows("{t},{a},{t},{b}", 0, 112) + rows(",,{t},{b}", 112),
        [gapped(A, *range(112, ROWS)), B],
    ),
    "a start time and a rate over the signal": ("1495437325.000000\n64.000000\n" + rows("{a}"), [A]),
    "a range over counts": ("$DATA:\n0 119\n" + rows("{k:8}") + "$ROI:\n0\n$CAL:\n3\n1.0 2.0 3.0\n", [COUNTS]),
    "a row of lengths under the names": ("sec\tCH1\tCH2\n\t120\t120\n" + rows("{t}\t{a}\t{b}"), [A, B]),
    "R's row labels": ('"t" "a"\n' + rows('"{n}" {t} {a}'), [A]),
    "one row under names": (along(f"s{n}" for n in range(ROWS)) + along(A), [A]),
    "an empty first column": ("Samples\t120\t120\nDelta\t0.01\t0.01\nX\ta\tb\tNote\n" + rows("\t{a}\t{b}"), [A, B]),
    "settings over an empty first column": ("Samples\t120\t120\nDelta\t0.01\t0.01\n" + rows("\t{a}\t{b}"), [A, B]),
    "a header of wavelengths": (",220.0,254.0\n" + rows("{t},{a},{b}"), [A, B]),
    "a header of wavelengths after a word": ("Time,220,254\n" + rows("{t},{a},{b}"), [A, B]),
    "a header of column numbers": ("0,1\n" + rows("{a:.4f},{b:.4f}"), [A, B]),
    "a length over two columns": (f"{ROWS}\n" + rows("{t} {a}"), [A]),
    "a length and a step": (f"{ROWS} 0.01\n" + rows("{t} {a}"), [A]),
    "numbers in the units row": ("X,CH1,Start,Step,\nSequence,Volt,-3e-7,5e-10\n" + rows("{n},{a},"), [A]),
    "a logger's four header rows": (
        '"TOA5","site","CR1000"\n"TIMESTAMP","RECORD","AirT"\n"TS","RN","Deg C"\n"","","Avg"\n'
        + rows('"2024-03-01 {clock}",{n},{b}'),
        [B],
    ),
    "a name over two lines": ('t,"load\n(N)"\n' + rows("{t},{a}"), [A]),
    "a stray quote": ('Disk 5" wide\n"unclosed\nt,a\n' + rows("{t},{a}"), [A]),
    "totals": (PLAIN + "\nMean,0.1,20.2\nMax,1.2,23.5\n,9.5,2400\n", [A, B]),
    "totals under timestamps": (rows("{clock},{a}") + "Average,0.25\nMaximum,1.5\n", [A]),
    "a list of peaks below": (PLAIN + "\npeak,height,area\n" + "1,5.5,7.5\n2,3.5,9.5\n3,1.5,2.5\n", [A, B]),
    "a list of peaks above": ("peak,height,area\n1,5.5,7.5\n2,3.5,9.5\n\n" + PLAIN, [A, B]),
    "a repeated header": ("t,a\n" + rows("{t},{a}", 0, 70) + "t,a\n" + rows("{t},{a}", 70), [A]),
    "a repeated header over timestamps": (
        "when,a\n" + rows("{clock},{a}", 0, 70) + "when,a\n" + rows("{clock},{a}", 70),
        [A],
    ),
    "a logger's remarks": (rows("{t},{a}", 0, 70) + "paused\nbattery low, 5%\n" + rows("{t},{a}", 70), [A]),
    "event rows": (
        "#,when,a,event\n" + rows("{n},{clock},{a},", 0, ROWS - 1) + "119,12:01:59,,Stopped\n",
        [gapped(A, ROWS - 1)],
    ),
    "a remarks column": (rows("{t},{a},", 0, 5) + rows('{t},{a},"door, 5 s"', 5, 6) + rows("{t},{a},", 6), [A]),
    "gaps of every spelling": (
        "t,a\n0.0,\n0.01,NaN\n0.02,n/a\n0.03,#DIV/0!\n0.04,OVERFLOW\n" + rows("{t},{a}", 5),
        [gapped(A, 0, 1, 2, 3, 4)],
    ),
    "a gap first, with no axis": (f"a,b\n,{B[0]}\n" + rows("{a},{b}", 1), [gapped(A, 0), B]),
    "a row of gaps, with no axis": (rows("{a},{b}", 0, 7) + ",\n" + rows("{a},{b}", 8), [gapped(A, 7), gapped(B, 7)]),
    "a placeholder": (rows("{t},{a}", 0, 7) + "0.07,-9999\n" + rows("{t},{a}", 8), [gapped(A, 7)]),
    "blank rows": (rows("{t},{a}", 0, 7) + "\n  \n,\n" + rows("{t},{a}", 7) + ",\n,\n\n", [A]),
    "a last line cut short": (PLAIN + "1.2", [A, B]),
    "double spacing": (PLAIN.replace("\n", "\r\r\n"), [A, B]),
    "old Mac line ends": (PLAIN.replace("\n", "\r"), [A, B]),
    "mixed line ends": (PLAIN.replace("\n", "\r\n", 30).replace("5\n", "5\r"), [A, B]),
    "no last line end": (PLAIN.rstrip(), [A, B]),
    "stray NULs and a DOS end": ("t\ta\r\n\0s\tV\r\n\0" + rows("{t}\t{a}") + "\x1a", [A]),
    "NUL padding": (PLAIN + "\0" * 3000, [A, B]),
    "a mark before the first number": (rows("{a},{b}").encode("utf-8-sig"), [A, B]),
    "UTF-16": (PLAIN.encode("utf-16"), [A, B]),
    "UTF-16, big-endian and unmarked": (PLAIN.encode("utf-16-be"), [A, B]),
    "UTF-16 cut in mid-character": (PLAIN.encode("utf-16")[:-1], [A, B]),
    "UTF-32": (PLAIN.encode("utf-32"), [A, B]),
    "Latin-1": (("Zeit (µs);T (°C)\n" + rows("{t};{b}")).encode("latin-1"), [B]),
    "Shift JIS": (("時間,電圧\n" + rows("{t},{a}")).encode("shift_jis"), [A]),
    "a title that starts like audio": ("FORMAT 2\nRIFF,ID3\n" + rows("{t},{a}"), [A]),
    "one row": (along(A), [A]),
    "one row with spaces": (along(A, " "), [A]),
    "one row of counts": (along(COUNTS.astype(int)), [COUNTS]),
    "one row with decimal commas": (commas(along(A, ";")), [A]),
    "one row under settings": ("Rate,100\nGain,2\n" + along(A), [A]),
    "labelled rows": (along(["time", *TIME]) + along(["a", *A]) + along(["b", *B]), [A, B]),
}
