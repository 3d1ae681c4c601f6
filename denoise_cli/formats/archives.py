"""Zip archives, as .npz files and workbooks are: checked before they are unpacked, and copied with a few changes."""

import shutil
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from denoise_cli.errors import DenoiseError
from denoise_cli.formats import limits

#: What zipfile raises for a damaged archive.
_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError)
#: Members above this size get 64-bit size fields. It leaves room for bytes to grow eightfold into floats.
_SMALL_BYTES = 128 * limits.MIB


@contextmanager
def open_archive(path: Path, limit: int) -> Iterator[ZipFile]:
    """`limit` bounds the sizes that the members declare, and zipfile gives no more of one than it declared."""
    try:
        with ZipFile(path) as archive:
            members = archive.infolist()
            limits.check_count(len(members), limits.MEMBERS, "members")
            limits.check_bytes(sum(member.file_size for member in members), limit, "it unpacks to")
            if any(member.flag_bits & 1 for member in members):
                raise DenoiseError("it is protected by a password: save it without one")
            # zipfile unpacks other methods in one piece, whatever size was declared.
            if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
                raise DenoiseError("it is packed by a method that NumPy and Excel do not use: save it again")
            if len({member.filename for member in members}) < len(members) or any(
                member.header_offset < 0 or not member.filename for member in members
            ):
                raise BadZipFile
            yield archive
    except _DAMAGE:
        raise DenoiseError("the archive is damaged or cut short: save it again") from None


def copy_archive(source: Path, target: Path, limit: int, changed: Mapping[str, Callable[[IO[bytes]], object]]) -> None:
    """Copy every member, but for those in `changed`, which write themselves."""
    with open_archive(source, limit) as old, ZipFile(target, "w") as new:
        new.comment = old.comment
        for member in old.infolist():
            entry = ZipInfo(member.filename, member.date_time)
            entry.compress_type, entry.external_attr = member.compress_type, member.external_attr
            with new.open(entry, "w", force_zip64=member.file_size > _SMALL_BYTES) as output:
                if member.filename in changed:
                    changed[member.filename](output)
                else:
                    with old.open(member) as unchanged:
                        shutil.copyfileobj(unchanged, output)
