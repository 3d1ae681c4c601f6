"""The commands and options that a comparison offers for its results."""

from denoise_cli.formats import ReadOptions
from denoise_cli.jobs.command_line import command_line, flags
from denoise_cli.schema.settings import Settings


def run_command(
    input: str, settings: Settings, reading: ReadOptions, *, reference: str | None, noise_clip: str | None
) -> str:
    return command_line(input, settings, reading, {"--noise-clip": noise_clip, "--reference": reference})


def added_options(settings: Settings, base: Settings) -> str:
    """What has to be added to the command for `base` to make it that for `settings`."""
    shared = set(flags(base))
    return " ".join(" ".join(flag) for flag in flags(settings) if flag not in shared)
