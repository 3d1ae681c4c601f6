"""The command that was meant, when a command line cannot be parsed."""

import glob
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from denoise_cli.jobs.command_line import shell_line
from denoise_cli.jobs.files import names

OUTPUT_FLAGS = ("-o", "--output")
#: They name a file in `run`, and a folder in `batch`.
WRITING_FLAGS = (*OUTPUT_FLAGS, "--plot", "--residual", "--uncertainty", "--html")
#: The folder that a suggested `batch` writes to.
OUT_DIR = "cleaned"
#: More names than this are shown as the pattern that gave them.
MOST_NAMES = 3
#: No name has more words than this. It keeps the search short on a list of thousands of files.
MOST_WORDS = 30

UNQUOTED = "a name or value with a space needs quotes"


@dataclass(frozen=True)
class Word:
    """An argument, a switch, or an option with its value."""

    flag: str | None
    value: str | None


def correction(line: Sequence[str], commands: Mapping[str, Any]) -> str | None:
    """What went wrong and the command to type instead, if `line` holds a common mistake."""
    name = next((word for word in line if word in commands), None)
    rest = list(line)
    if name is not None:
        rest.remove(name)
    command = commands[name or "run"]
    typed = _split(rest, command)
    if typed is None:
        return None
    most = sum(parameter.param_type_name == "argument" for parameter in command.params)
    words = _rejoined(typed, most)
    files = _arguments(words)
    if name is None and not (files and _looks_like_file(files[0])):
        return None

    cause = None
    if name is None or name != line[0]:
        cause = "a command has to come first"
    elif words != typed:
        cause = UNQUOTED
    if name in (None, "run") and (len(files) > 1 or (files and Path(files[0]).is_dir() and name is None)):
        return _for_several(words, cause)
    if name == "add-noise" and len(files) == 2:
        return _as_output(name, words, cause)
    return f"{cause}. Try: {_spell(name or 'run', words)}" if cause and len(files) <= most else None


def split_names(arguments: Sequence[str]) -> list[str]:
    """The files whose names the shell has cut into several of these arguments."""
    if all(map(_exists, arguments)):
        return []
    joined = _arguments(_rejoined([Word(None, argument) for argument in arguments], len(arguments)))
    return [name for name in joined if " " in name and name not in arguments]


def _split(line: Sequence[str], command: Any) -> list[Word] | None:
    """None if an option is unknown or lacks its value, which the parser explains better."""
    is_switch = {flag: getattr(each, "is_flag", False) for each in command.params for flag in each.opts}
    words, rest = [], iter(line)
    for word in rest:
        flag, equals, value = word.partition("=")
        if word == "--":
            words += [Word(None, argument) for argument in rest]
        elif word == names.STANDARD or not word.startswith("-"):
            words.append(Word(None, word))
        elif flag not in is_switch:
            if word[:2] not in is_switch:
                return None
            words.append(Word(word, None))  # Such as -j2 or -qn.
        elif is_switch[flag] or equals:
            words.append(Word(flag, value if equals else None))
        elif (following := next(rest, None)) is None:
            return None
        else:
            words.append(Word(flag, following))
    return words


def _rejoined(words: list[Word], most: int) -> list[Word]:
    """With the pieces put together again: first of files that exist, then of what leaves over `most` arguments."""
    whole: list[Word] = []
    while words:
        length = _length_of_name(words)
        whole.append(_joined(words[:length]))
        words = words[length:]
    spare, words = len(_arguments(whole)) - most, []
    for word in whole:
        if spare > 0 and words and word.flag is None and _is_unfinished(words[-1]) and not _exists(word.value):
            spare -= 1
            word = _joined([words.pop(), word])
        words.append(word)
    return words


def _length_of_name(words: Sequence[Word]) -> int:
    """How many words at the start spell the name of a file."""
    for length in range(2, min(len(words), MOST_WORDS) + 1):
        if words[0].value is None or words[length - 1].flag is not None:
            break
        if _exists(_joined(words[:length]).value) and not all(_exists(word.value) for word in words[:length]):
            return length
    return 1


def _joined(words: Sequence[Word]) -> Word:
    return words[0] if len(words) == 1 else replace(words[0], value=" ".join(word.value or "" for word in words))


def _is_unfinished(word: Word) -> bool:
    return word.value is not None and not _looks_like_file(word.value)


def _looks_like_file(name: str) -> bool:
    return _exists(name) or Path(name).suffix[1:2].isalpha()


def _exists(name: str | None) -> bool:
    return name is not None and (name == names.STANDARD or os.path.lexists(name))


def _arguments(words: Sequence[Word]) -> list[str]:
    return [word.value or "" for word in words if word.flag is None]


def _for_several(words: list[Word], cause: str | None) -> str | None:
    """No command is offered that would replace a file, since that may be the second match of a pattern."""
    files = _arguments(words)
    may_be_output = len(files) == 2 and not any(Path(file).is_dir() for file in files)
    as_output = _as_output("run", words, cause) if may_be_output else None
    if as_output and (files[1] == names.STANDARD or not _exists(files[1])):
        return as_output
    if not all(map(_looks_like_file, files)):
        return None
    options = [_for_batch(word) for word in words if word.flag is not None]
    if not any(word.flag == "--out-dir" for word in options):
        options.append(Word("--out-dir", OUT_DIR))
    batch = f"denoise batch {_pattern(files) or shell_line(map(_undashed, files))} {shell_line(_flat(options))}"
    replacing = f" (to write the result over {files[1]}, put -o before it)" if as_output else ""
    return f"{cause or 'run takes one file'}{replacing}. For several, try: {batch}"


def _as_output(name: str, words: list[Word], cause: str | None) -> str | None:
    if any(word.flag in OUTPUT_FLAGS for word in words):
        return None
    cause = cause if cause not in (None, UNQUOTED) else "the output's name goes after -o"
    return f"{cause}. Try: {_spell(name, _with_output(words))}"


def _with_output(words: list[Word]) -> list[Word]:
    last = max(index for index, word in enumerate(words) if word.flag is None)
    return [replace(word, flag="-o") if index == last else word for index, word in enumerate(words)]


def _for_batch(word: Word) -> Word:
    if word.flag not in WRITING_FLAGS or not word.value:
        return word
    folder = OUT_DIR if word.value == names.STANDARD else word.value.removesuffix(Path(word.value).suffix)
    return Word("--out-dir" if word.flag in OUTPUT_FLAGS else word.flag, folder)


def _pattern(files: Sequence[str]) -> str | None:
    """DIR/*.EXT, if that matches these files and no other."""
    first = Path(files[0])
    folder = files[0].removesuffix(first.name)
    matches = glob.glob(f"{glob.escape(folder)}*{first.suffix}")  # noqa: PTH207 - Path.glob would match hidden files
    if len(files) <= MOST_NAMES or set(matches) != set(files) or not first.suffix[1:].isalnum():
        return None
    return f"{shell_line([folder]) if folder else ''}*{first.suffix}"


def _undashed(name: str) -> str:
    return f"./{name}" if name.startswith("-") and name != names.STANDARD else name


def _flat(words: Sequence[Word]) -> list[str]:
    pairs = ((word.flag, word.value if word.flag else _undashed(word.value or "")) for word in words)
    return [part for pair in pairs for part in pair if part is not None]


def _spell(name: str, words: Sequence[Word]) -> str:
    return shell_line(["denoise", name, *_flat(words)])
