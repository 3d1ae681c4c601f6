"""Turns the bytes of a name, a unit or a tag into text, where the file does not state their encoding."""


def decoded(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def printable(text: str | bytes) -> str:
    """Without the control characters that a terminal would act on."""
    return "".join(filter(str.isprintable, decoded(text) if isinstance(text, bytes) else text))
