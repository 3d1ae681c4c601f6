"""Telling containers apart by their first bytes. Each pattern has bytes that no line of text would."""

import re

from denoise_cli.formats.audio import mpeg_frames

#: Bytes that are looked at: room for several MPEG frames or transport packets.
HEAD_BYTES = 4096

_LEGACY = (
    rb"NIST_1A\n|Creative Voice File\x1a|\x64\xa3[\x01-\x04]\x00|\x00[\x01-\x04]\xa3\x64"
    rb"|2BIT.{8}[\x00\xff]|( paf|fap )\x00|FORM....(8SVX|16SV)|PVF1\n"
    rb"|ALawSoundFile\*\*\x00|Extended Instrument: .{22}\x1a|\xf0\x7e.\x01"
    rb"|\x00...\x00\x00..\x00\x02\x00\x00|\x01\x04[ -~]{17}..[\x00\x01]"
)
#: Seven sync bytes of a transport stream, %d bytes apart. A control byte in the first packet rules out text.
_TRANSPORT = rb"(?=.{0,187}[\x00-\x08])(?:G.{%d}){6}G"
_M2TS = rb"...." + _TRANSPORT % 191
_PATTERNS = {
    "wav": rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    "w64": rb"riff\x2e\x91\xcf\x11",
    "aiff": rb"FORM....AIF[FC]",
    "caf": rb"caff\x00\x01",
    "au": rb"\.snd\x00|dns\....\x00",
    "flac": rb"fLaC[\x00\x80]",
    "ogg": rb"OggS\x00",
    "mp4": rb"\x00...(ftyp(?!hei[cx]|mif1|avif)|moov|wide|free|skip|pnot)|....mdat",
    "webm": rb"\x1a\x45\xdf\xa3.{0,40}webm",
    "matroska": rb"\x1a\x45\xdf\xa3",
    "avi": rb"RIFF....AVI LIST",
    "mpegts": rb"%s|%s" % (_TRANSPORT % 187, _M2TS),
    "asf": rb"\x30\x26\xb2\x75\x8e\x66\xcf\x11",
    "wv": rb"wvpk...\x00",
    "amr": rb"#!AMR(-WB)?\n",
    "adts": rb"\xff[\xf0\xf1\xf8\xf9]",
    "ac3": rb"\x0b\x77...[\x00-\x57]",
    "eac3": rb"\x0b\x77...[\x58-\x87]",
    "legacy": _LEGACY,
}


def container_of(head: bytes) -> str | None:
    """`head` is the start of the file, after any ID3v2 tags."""
    for container, pattern in _PATTERNS.items():
        if re.match(pattern, head, re.DOTALL):
            return container
    if mpeg_frames.find_first(head.lstrip(b"\0"), 2) == 0:
        return "mp3"
    # A stream cut from a longer one starts in mid-frame, and then takes more frames to be sure of.
    # Repeating data can look like a chain of them, but holds few different bytes.
    start = mpeg_frames.find_first(head, 3)
    return "mp3" if start is not None and len(set(head[start:])) > 128 else None


def is_m2ts(head: bytes) -> bool:
    return re.match(_M2TS, head, re.DOTALL) is not None
