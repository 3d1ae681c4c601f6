"""MP4 and M4A. FFmpeg writes the tracks. The tags are moved over as boxes, since it would drop many of them."""

import struct
from functools import partial

import numpy as np

from denoise_cli.formats.audio.binary import ByteRange, File, copy, read_metadata
from denoise_cli.formats.audio.boxes import Box, children, pack, top_level
from denoise_cli.formats.audio.document import AudioDocument, Source
from denoise_cli.formats.audio.errors import AudioError, not_kept
from denoise_cli.formats.audio.libraries import libav_encoder
from denoise_cli.formats.audio.media import MediaDocument
from denoise_cli.formats.audio.sinks import AudioSink, EncodingSink, Target
from denoise_cli.formats.audio.sound import Sound
from denoise_cli.formats.audio.tags import Tags

#: Bits a second and channel for lossless input, before the encoder's headroom.
_CONVERSION_BIT_RATE = 85_000
#: The boxes of the index that hold tags.
_TAG_BOXES = (b"udta", b"meta")
#: The boxes on the way down to a track's chunk offsets.
_TO_OFFSETS = (b"trak", b"mdia", b"minf", b"stbl")
_ATOM_OF = {
    "title": "©nam", "artist": "©ART", "album": "©alb", "album_artist": "aART", "date": "©day", "genre": "©gen",
    "comment": "©cmt", "composer": "©wrt", "copyright": "cprt", "encoder": "©too", "lyrics": "©lyr",
    "grouping": "©grp", "description": "desc",
}  # fmt: skip
_COUNTS = {"track": b"trkn", "disc": b"disk"}
# The types of value in an iTunes tag.
_BINARY = 0
_TEXT = 1
_JPEG = 13
_PNG = 14


class Mp4Document(MediaDocument):
    def __init__(self, source: Source) -> None:
        with source.path.open("rb") as file:
            boxes = list(top_level(file))
            top = dict(boxes)
            if b"moov" not in top:
                raise AudioError("its index is missing, as when a recording is cut off: restore the file or repair it")
            self._brand = read_metadata(file, *top[b"ftyp"]) if b"ftyp" in top else b"qt  \0\0\2\0qt  "
            movie = children(read_metadata(file, *top[b"moov"]))
            # Adobe's XMP and cameras' own metadata.
            self._private = [span for kind, span in boxes if kind == b"uuid"]
        self._tag_boxes = [_without_gapless_info(box) for box in movie if box.kind in _TAG_BOXES]
        # H.263 has a place in 3GPP's files, and none in MP4's.
        has_h263 = self._brand.startswith(b"3g") and any(b"s263" in box.body for box in movie)
        super().__init__(source, "mov" if self._brand.startswith(b"qt") else "3gp" if has_h263 else "mp4")

    def _package(self, encoded: File, output: File) -> None:
        _package(self._brand, self._tag_boxes, encoded, output)
        with self.source.path.open("rb") as original:
            for span in self._private:
                output.write(Box(b"uuid", read_metadata(original, *span)).pack())


def read(source: Source) -> AudioDocument:
    return Mp4Document(source)


def convert(target: Target, sound: Sound, tags: Tags) -> AudioSink:
    sound = sound.for_lossy(_CONVERSION_BIT_RATE)
    start = partial(libav_encoder.Encoder, sound=sound, recipe=libav_encoder.Recipe("mp4", "aac"))
    sink = EncodingSink(target, sound, start, partial(_package, b"M4A \0\0\2\0M4A isomiso2", [_tag_box(tags)]))
    sink.warnings += not_kept(tags.unconverted)
    return sink


def _package(brand: bytes, tag_boxes: list[Box], encoded: File, output: File) -> None:
    """Put the index first, so that the file can be played from a pipe or as it downloads."""
    top = dict(top_level(encoded))
    movie = [box for box in children(read_metadata(encoded, *top[b"moov"])) if box.kind not in _TAG_BOXES] + tag_boxes
    # FFmpeg leaves 16 bytes before the packets, for either size of header.
    packets = ByteRange(top[b"mdat"].start - 16, top[b"mdat"].size + 16)
    file_type, index = Box(b"ftyp", brand).pack(), Box(b"moov", pack(movie)).pack()
    # Near 4 GiB the index would push 32-bit offsets over, so there it goes last.
    index_first = len(file_type) + len(index) + packets.size < 1 << 32
    shift = len(file_type) + (len(index) if index_first else 0) - packets.start
    index = Box(b"moov", pack([_shifted(box, shift) for box in movie])).pack()
    output.write(file_type + index if index_first else file_type)
    copy(encoded, packets, output)
    output.write(b"" if index_first else index)


def _shifted(box: Box, shift: int) -> Box:
    if box.kind in _TO_OFFSETS:
        return Box(box.kind, pack([_shifted(child, shift) for child in children(box.body)]))
    if box.kind in (b"stco", b"co64"):
        dtype = ">u4" if box.kind == b"stco" else ">u8"
        offsets = np.frombuffer(box.body, dtype, offset=8).astype(np.int64) + shift
        return Box(box.kind, box.body[:8] + offsets.astype(dtype).tobytes())
    return box


def _without_gapless_info(box: Box, depth: int = 0) -> Box:
    """iTunSMPB gives the old encoder's delay, and players would trim the new audio by it."""
    if b"iTunSMPB" not in box.body or box.kind not in (*_TAG_BOXES, b"ilst") or depth > 2:
        return box
    version = box.body[:4] if box.kind == b"meta" and box.body[4:8] != b"hdlr" else b""
    kept = [
        _without_gapless_info(child, depth + 1)
        for child in children(box.body[len(version) :])
        if not (child.kind == b"----" and b"iTunSMPB" in child.body)
    ]
    return Box(box.kind, version + pack(kept))


def _tag_box(tags: Tags) -> Box:
    def data(kind: int, value: bytes) -> bytes:
        return Box(b"data", struct.pack(">II", kind, 0) + value).pack()

    items = []
    for key, value in tags.fields.items():
        number, _, total = value.partition("/")
        if key in _ATOM_OF:
            items.append(Box(_ATOM_OF[key].encode("latin-1"), data(_TEXT, value.encode())))
        elif key in _COUNTS and all(part.isdecimal() and len(part) < 5 for part in (number, total or "0")):
            items.append(Box(_COUNTS[key], data(_BINARY, struct.pack(">4H", 0, int(number), int(total or 0), 0))))
        elif key != "itunsmpb":
            label = pack([Box(b"mean", bytes(4) + b"com.apple.iTunes"), Box(b"name", bytes(4) + key.encode())])
            items.append(Box(b"----", label + data(_TEXT, value.encode())))
    if tags.pictures:
        images = (data(_PNG if picture.mime == "image/png" else _JPEG, picture.data) for picture in tags.pictures)
        items.append(Box(b"covr", b"".join(images)))
    handler = Box(b"hdlr", bytes(8) + b"mdirappl" + bytes(9))
    return Box(b"udta", Box(b"meta", bytes(4) + pack([handler, Box(b"ilst", pack(items))])).pack())
