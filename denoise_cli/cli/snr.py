"""`denoise snr`: measure one file against another."""

from typing import Annotated

import typer

from denoise_cli.cli import options, terminal
from denoise_cli.cli.progress import progress_bar
from denoise_cli.jobs.files import names
from denoise_cli.jobs.snr import measure
from denoise_cli.pipeline.measure.snr import ratio_db

Clean = Annotated[str, typer.Argument(metavar="CLEAN", help="The clean original.")]
Other = Annotated[
    str, typer.Argument(metavar="OTHER", help="A noisy or denoised version, of the same length and rate.")
]


def snr(
    clean: Clean, other: Other, *, reading: options.Reading, json: options.Json = False, quiet: options.Quiet = False
) -> None:
    """Measure a file's signal-to-noise ratio against the clean original.

    It prints 10 log10(sum of CLEAN^2 / sum of (OTHER - CLEAN)^2) in dB,
    even with --quiet.

    Examples:
      denoise snr clean.wav noisy.wav
      denoise snr clean.wav noisy.denoised.wav --json
    """
    with progress_bar(names.input_label(other), hidden=quiet) as advance:
        meter, warnings = measure(clean, other, reading, advance)
    decibels = ratio_db(meter.clean, meter.before)
    identical = meter.clean > 0 and meter.before == 0
    note = None if decibels is not None else "the samples are identical" if identical else meter.snr().note
    terminal.print_warnings(warnings)
    if json:
        terminal.print_json({"snr_db": decibels, "clean": clean, "other": other, "note": note, "warnings": warnings})
    elif decibels is not None:
        terminal.print_line(f"{decibels:.2f} dB")
    else:
        terminal.print_line(f"{'inf dB' if identical else 'undefined'} ({note})")
