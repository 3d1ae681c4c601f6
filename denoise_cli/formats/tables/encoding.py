"""A table's bytes in a form where digits, delimiters and line ends are single ASCII bytes, and back.

UTF-8 and the legacy code pages are in that form already. They are never decoded, so no guess can alter them.
"""

from dataclasses import dataclass

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.signatures import HEAD_BYTES, wide_encoding
from denoise_cli.formats.text import decoded, printable

_ASCII = "0123456789+-.,;eE\t\r\n"


@dataclass(frozen=True)
class Text:
    data: bytes
    #: The file's encoding, if `data` is its translation to UTF-8.
    translated_from: str | None = None
    #: The encoding of the words in `data`, if it is known.
    encoding: str | None = None
    #: Half a character at the end of a file that was cut short.
    tail: bytes = b""

    def words(self, raw: bytes) -> str:
        """Part of `data` as one printable line."""
        return printable(" ".join(decoded(raw, self.encoding).split()))

    def to_file(self, data: bytes) -> bytes:
        """A run of whole cells of `data`, as the file spells them."""
        if self.translated_from is None:
            return data
        return data.decode("utf-8", "surrogatepass").encode(self.translated_from, "surrogatepass")


def read_text(raw: bytes, encoding: str | None) -> Text:
    wide = wide_encoding(raw[:HEAD_BYTES])
    if encoding in ("utf-16", "utf-32"):
        # With its byte order spelled out, a codec passes the mark through and adds none.
        encoding = wide if wide and wide.startswith(encoding) else f"{encoding}-le"
    encoding = "utf-8" if encoding == "utf-8-sig" else encoding or wide
    if encoding is None or (_ASCII.encode(encoding, "replace") == _ASCII.encode() and not wide):
        return Text(raw, encoding=encoding)
    if wide and encoding != wide:
        raise DenoiseError(f"it is {wide} text, not {encoding}: leave out --encoding")
    whole = len(raw) - len(raw) % len("0".encode(encoding))
    try:
        data = raw[:whole].decode(encoding, "surrogatepass").encode("utf-8", "surrogatepass")
    except UnicodeError:
        raise DenoiseError(f"it is not valid {encoding} text: name its encoding with --encoding") from None
    return Text(data, encoding, "utf-8", raw[whole:])
