"""MPEG audio frame headers: enough to know a file's length and bit rate without trusting a decoder's guess."""

from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from denoise_cli.formats.audio.binary import File, peek

#: kbit/s by bit-rate index, for (MPEG-1 or not, layer).
BIT_RATES: dict[tuple[bool, int], tuple[int, ...]] = {
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    **dict.fromkeys([(False, 2), (False, 3)], (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)),
}
#: Hz by version field and rate index.
RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
#: Frames by which every Layer III decoder lags.
_DECODER_DELAY = 529
#: Bytes in a Xing header and the LAME tag after it.
GAPLESS_TAG_BYTES = 156
#: Bytes of padding or junk that are searched for a frame.
_SEARCH_BYTES = 1 << 16


class Header(NamedTuple):
    layer: int
    rate: int
    channels: int
    kilobits: int
    samples: int
    size: int
    #: Bytes of header and side information, after which a Xing header would start.
    preamble: int


def layer3(rate: int, channels: int, kilobits: int, padded: int = 0) -> Header:
    is_mpeg1 = rate in RATES[3]
    samples = 1152 if is_mpeg1 else 576
    side = (17, 32)[channels - 1] if is_mpeg1 else (9, 17)[channels - 1]
    return Header(3, rate, channels, kilobits, samples, 125 * samples * kilobits // rate + padded, 4 + side)


def lame_gain(kilobits: int) -> float:
    """The gain that undoes LAME's attenuation of its input at the lower constant bit rates."""
    return 1 / {192: 0.97, 224: 0.98, 256: 1.0, 320: 1.0}.get(kilobits, 0.95)


@lru_cache(maxsize=1024)
def parse_header(data: bytes) -> Header | None:
    """Layer I is left out: nothing uses it, and its sync word is UTF-16's byte-order mark."""
    bits = int.from_bytes(data)
    version, layer, index, rate_index = bits >> 19 & 3, 4 - (bits >> 17 & 3), bits >> 12 & 15, bits >> 10 & 3
    if bits >> 21 != 0x7FF or version == 1 or layer not in (2, 3) or index in (0, 15) or rate_index == 3:
        return None
    rate, kilobits = RATES[version][rate_index], BIT_RATES[version == 3, layer][index - 1]
    channels, padded = 1 if bits >> 6 & 3 == 3 else 2, bits >> 9 & 1
    if layer == 3:
        return layer3(rate, channels, kilobits, padded)
    return Header(2, rate, channels, kilobits, 1152, 144_000 * kilobits // rate + padded, 4)


def find_first(data: bytes, chain: int) -> int | None:
    """Where `chain` frames of one kind first follow each other."""
    start = data.find(b"\xff")
    while start >= 0:
        position, first = start, parse_header(data[start : start + 4])
        for _ in range(chain):
            header = parse_header(data[position : position + 4])
            if header is None or first is None or header[:3] != first[:3]:
                break
            position += header.size
        else:
            return start
        start = data.find(b"\xff", start + 1)
    return None


@dataclass
class Scan:
    start: int
    first: Header
    #: How many frames have each bit rate, in kbit/s.
    kilobits: Counter[int] = field(default_factory=Counter)
    #: Samples that a gapless decoder drops at the start and at the end.
    trimmed: tuple[int, int] = (0, 0)
    #: Frames that a Xing header promises.
    promised: int = 0
    #: Bytes after the last whole frame.
    unread: int = 0
    ends_in_frame: bool = False
    #: Whether those bytes may hold more frames, after damage or a tag.
    resumes: bool = False

    @property
    def truncated(self) -> bool:
        # Some encoders count the Xing frame itself.
        return not self.resumes and (self.ends_in_frame or self.kilobits.total() + 1 < self.promised)

    @property
    def frames(self) -> int:
        """As FFmpeg decodes them."""
        return self.kilobits.total() * self.first.samples - self.trimmed[0] - (0 if self.truncated else self.trimmed[1])

    @property
    def bit_rate(self) -> int:
        """The bit rate of the demanding passages. In a file of variable rate, pauses pull the mean below that."""
        rates = sorted(self.kilobits.elements()) or [self.first.kilobits]
        return 1000 * max(sum(rates) // len(rates), rates[len(rates) * 9 // 10])


def scan(file: File, start: int, end: int) -> Scan | None:
    """Follow the frames for as long as each leads to the next."""
    data = peek(file, start, _SEARCH_BYTES)
    offset = find_first(data, 2)
    first = None if offset is None else parse_header(data[offset : offset + 4])
    if offset is None or first is None:
        return None
    found, position = Scan(start + offset, first), start + offset
    if _read_info_frame(found, peek(file, position, first.size)):
        position += first.size
    while (header := parse_header(peek(file, position, 4))) and header[:3] == first[:3]:
        if position + header.size > end:
            found.ends_in_frame = position < end
            break
        found.kilobits[header.kilobits] += 1
        position += header.size
    found.unread = end - position
    found.resumes = found.unread > _SEARCH_BYTES or find_first(peek(file, position, _SEARCH_BYTES), 2) is not None
    return found


def _read_info_frame(found: Scan, frame: bytes) -> bool:
    """Whether the frame holds a Xing or VBRI header rather than audio."""
    tag = frame[found.first.preamble :]
    if not tag.startswith((b"Xing", b"Info")):
        return frame[36:40] == b"VBRI"
    flags = int.from_bytes(tag[4:8])
    found.promised = int.from_bytes(tag[8:12]) if flags & 1 else 0
    lame = tag[8 + sum(size for bit, size in enumerate((4, 4, 100, 4)) if flags >> bit & 1) :]
    if lame.startswith((b"LAME", b"Lavf", b"Lavc")):
        delay, padding = divmod(int.from_bytes(lame[21:24]), 1 << 12)
        found.trimmed = (delay + _DECODER_DELAY, max(0, padding - _DECODER_DELAY))
    return True
