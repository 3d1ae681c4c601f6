"""An EDF or BDF header as devices write it: padded with NULs, with decimal commas, or with 2047.0 for 2047."""

import math
import re
from itertools import accumulate
from typing import BinaryIO

#: The fields of the fixed part, and then those that each channel has, with their bytes.
_FIXED = {"ids": 184, "bytes": 8, "variant": 44, "frames": 8, "duration": 8, "channels": 4}
_EACH = {
    "label": 16, "transducer": 80, "unit": 8, "bottom": 8, "top": 8, "low": 8, "high": 8, "filters": 80, "samples": 8,
    "reserved": 32,
}  # fmt: skip
#: The fields that hold numbers.
_NUMBERS = ("bytes", "frames", "duration", "channels", "bottom", "top", "low", "high", "samples")
#: Bytes of the fixed part, and of each channel's fields together.
_PART = 256
#: A high-pass filter among the others, as in "HP:0.1Hz LP:75Hz". Some devices give its time constant instead.
_HIGHPASS = re.compile(r"HP ?: *(?:(\d*[.,]?\d+) *(Hz|s)?|DC|NaN *Hz)(?![\w.,])", re.IGNORECASE)


class EdfHeader:
    """Raises ValueError where it is damaged. A channel's field is named by the channel's number too, from 0."""

    def __init__(self, file: BinaryIO) -> None:
        self.stored = file.read(_PART)
        self._starts = dict(zip(_FIXED, accumulate(_FIXED.values(), initial=0), strict=False))
        self.channels = int(self.text("channels"))
        self.stored += file.read(_PART * max(self.channels, 0))
        if not int(self.text("bytes")) == len(self.stored) == _PART * (self.channels + 1):
            raise ValueError
        widths = (self.channels * width for width in _EACH.values())
        self._starts |= zip(_EACH, accumulate(widths, initial=_PART), strict=False)

    def text(self, field: str, channel: int = 0) -> str:
        """Without its padding. A number is spelled as the standard would have it."""
        text = self.stored[self._place(field, channel)].partition(b"\0")[0].decode("latin-1").strip()
        return re.sub(r"(?<=\d)\.0*$", "", text.replace(",", ".")) if field in _NUMBERS else text

    def standard(self, **fixed: object) -> bytes:
        """As a strict reader wants it, and with these values in its fixed part."""
        header = bytearray(self.stored)
        for field in ("label", *_NUMBERS):
            for channel in range(self.channels if field in _EACH else 1):
                self._put(header, field, channel, str(fixed.get(field, self.text(field, channel))))
        return bytes(header)

    def note_highpass(self, header: bytearray, channel: int, cutoff: float) -> bool:
        """Make `header` say that a channel was filtered, unless it names a higher cutoff. False if it cannot."""
        filters, new = self.text("filters", channel), f"HP:{cutoff:g}Hz"
        if not (found := _HIGHPASS.search(filters)):
            text = f"{new} {filters}"
            return not re.search(r"(?i)hp|high", filters) and self._put(header, "filters", channel, text.strip())
        stated = float((found[1] or "0").replace(",", "."))
        if stated and (1 / (2 * math.pi * stated) if found[2] in ("s", "S") else stated) >= cutoff:
            return True
        return self._put(header, "filters", channel, filters[: found.start()] + new + filters[found.end() :])

    def _put(self, header: bytearray, field: str, channel: int, text: str) -> bool:
        place = self._place(field, channel)
        if fits := len(text) <= place.stop - place.start:
            header[place] = text.encode("latin-1").ljust(place.stop - place.start)
        return fits

    def _place(self, field: str, channel: int) -> slice:
        width = _EACH.get(field) or _FIXED[field]
        start = self._starts[field] + channel * width
        return slice(start, start + width)
