import random

import pytest

from denoise_cli.formats.text import decoded

WORDS = [
    "°C",
    "µ",
    "Ã©",
    "±€§¤",
    "Wellenlänge",
    "# coding: cp1252 é",
    "ÿþab",
    "ï»¿T°",
    "+/v8 é",
    "时间",
    "2θ",
    "\ufeffµV",
]


def as_released(raw):
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "shift-jis", "gb18030", "utf-16"])
def test_short_names_read_as_utf_8_if_they_can_and_else_as_windows_1252(encoding):
    generator = random.Random(0)
    for word in [*WORDS, *("".join(generator.choices("".join(WORDS), k=4)) for _ in range(100))]:
        raw = word.encode(encoding, "replace")
        assert decoded(raw) == as_released(raw), raw
