"""Print the page that credits the recordings: python -m fitting.credits > CREDITS.md"""

import csv
import re
from collections import defaultdict
from pathlib import Path

SOURCES = Path(__file__).with_name("sources.tsv")
HEAD = """\
# Credits for the models

[The models](docs/method.md) for sound and for signals were fitted on these recordings, which were cut,
resampled, filtered and mixed for that. None of them is in this repository or in the package. Each row names the GitHub
repository that the files came from, and their makers as it credits them. `fitting/sources.tsv` lists every file. The
synthesised music was played with the Fluid (R3) General MIDI sound font by Frank Wen (MIT licence).

| Source | Kinds | Files | Licences | By |
|---|---|---|---|---|"""


def page(sources: Path) -> str:
    by_repository = defaultdict(list)
    with sources.open(encoding="utf-8", newline="") as table:
        for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE):
            by_repository[row["github_repo"]].append(row)
    lines = [HEAD]
    for repository, rows in sorted(by_repository.items(), key=lambda item: item[0].lower()):
        cells = [
            f"[{repository}](https://github.com/{repository})",
            ", ".join(sorted({row["file"].split("/")[0] for row in rows})),
            str(len(rows)),
            ", ".join(sorted({row["licence"] for row in rows})),
            "; ".join(dict.fromkeys(name for row in rows for name in _names(row["credit"]))),
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def _names(credit: str) -> list[str]:
    """Without links, which the repository holds, and safe in a Markdown table."""
    return [re.sub(r"([|_*<\[])", r"\\\1", re.sub(r",? *https?://\S+", "", name).strip()) for name in credit.split(";")]


if __name__ == "__main__":
    print(page(SOURCES))
