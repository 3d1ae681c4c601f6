"""Which sources are held out for validation. Each is decided by itself, so adding one never moves another."""

import csv
import zlib
from collections.abc import Iterable
from pathlib import Path

#: The sources that the shipped weights' ancestors met on the other side than their hash gives. They keep that side,
#: because a source that the starting weights were fitted on would flatter them.
INHERITED = Path(__file__).with_name("inherited.tsv")


def held_out(folder: str, sources: Iterable[str], one_in: int) -> set[str]:
    """About one source in so many. A small folder that would get none holds out the one with the lowest hash."""
    with INHERITED.open(encoding="utf-8", newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["folder"] == folder]
    inherited = {row["source"]: row["side"] == "held out" for row in rows}
    hashes = {source: zlib.crc32(source.encode()) for source in sources}
    held = {source for source, its in hashes.items() if inherited.get(source, its % one_in == 0)}
    return held or set(sorted(hashes, key=hashes.__getitem__)[:1])
