"""Tags on their way to another container. Within one container they are copied as bytes, and never parsed."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

#: The picture type in ID3 and FLAC.
FRONT_COVER = 3


class Picture(NamedTuple):
    data: bytes
    mime: str
    #: The picture type that ID3 and FLAC share.
    role: int = FRONT_COVER
    description: str = ""


@dataclass
class Tags:
    #: Under FFmpeg's names: title, artist, album, album_artist, date, track, disc, genre, comment and so on.
    fields: dict[str, str] = field(default_factory=dict)
    pictures: list[Picture] = field(default_factory=list)
    #: What only the source's container can hold, as a warning would name it.
    unconverted: list[str] = field(default_factory=list)

    def add(self, key: str, value: str) -> None:
        """A repeated field is joined into one."""
        key = key.lower()
        known = self.fields.get(key)
        if key and value and value != known:
            self.fields[key] = f"{known}; {value}" if known else value

    def merge(self, other: "Tags") -> None:
        """Take what `other` has and this lacks."""
        self.fields |= {key: value for key, value in other.fields.items() if key not in self.fields}
        self.pictures += other.pictures
        self.unconverted += other.unconverted

    def beyond(self, keys: Collection[str]) -> list[str]:
        """What a container loses if it holds only these fields, and no pictures."""
        lost = [f"the {label_of(key)} tag" for key in self.fields if key not in keys]
        return [*lost, "the cover art"] if self.pictures else lost


def label_of(name: str | bytes) -> str:
    """A name from a file, made safe for a one-line message."""
    text = name.decode("latin-1") if isinstance(name, bytes) else name
    return "".join(letter if letter.isprintable() else "?" for letter in text[:40]).strip()
