"""A word of a suggested command, quoted for the shells of this platform."""

import re
import shlex
import sys


def quoted(word: str) -> str:
    """cmd.exe knows no single quotes. Double ones serve it and PowerShell alike, unless the word holds a variable."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes count as escapes only before a quote.
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'
