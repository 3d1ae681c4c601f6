"""Turns the bytes of a name, a unit or a tag into text, where the file does not state their encoding.

The text is only shown and matched. A file keeps its own bytes, so a wrong guess here cannot alter it.
"""

import math
from functools import lru_cache

#: The encodings that are accepted, in order of preference: bytes are seldom valid UTF-8 by chance.
_ENCODINGS = ["utf_8", "cp1252"]


def decoded(raw: bytes, encoding: str | None = None) -> str:
    """`encoding` is the one that the user gave, if any."""
    return raw.decode(encoding or ("ascii" if raw.isascii() else _encoding_of(raw)), "replace")


def printable(text: str | bytes) -> str:
    """Without the control characters that a terminal would act on."""
    return "".join(filter(str.isprintable, decoded(text) if isinstance(text, bytes) else text))


@lru_cache
def _encoding_of(raw: bytes) -> str:
    from charset_normalizer import from_bytes  # Most files are ASCII, and need not pay for the import.

    # Its scores are made for prose, and would reject a unit such as "°C". So it is asked only which encodings fit.
    fitting = from_bytes(raw, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    return min((match.encoding for match in fitting), key=_ENCODINGS.index, default=_ENCODINGS[-1])
