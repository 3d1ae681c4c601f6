"""`denoise add-noise`: make a noisy file to experiment on."""

from dataclasses import asdict
from typing import Annotated

from denoise_cli.cli import options, terminal
from denoise_cli.cli.options import option
from denoise_cli.cli.progress import progress_bar
from denoise_cli.errors import UsageError
from denoise_cli.jobs import add_noise as job
from denoise_cli.jobs.files import names, records
from denoise_cli.quoting import counted
from denoise_cli.schema.values import DECIBELS, WHOLE_NUMBER

#: dB. Beyond this, either the signal or the noise is below the resolution of float64.
LARGEST_SNR = 300

Snr = Annotated[
    float, option("--snr", "DB", "The result's SNR: 20 is light noise, and 0 is as loud as the signal.", value=DECIBELS)
]
Noise = Annotated[
    str,
    option(
        "--noise",
        "white|pink|FILE",
        "The kind of noise, or a recording of it. A recording is resampled, and looped if it is short.",
        choices=job.COLOURS,
    ),
]
Seed = Annotated[
    int,
    option(
        "--seed",
        "N",
        "The seed for white or pink noise. The same seed gives the same file.",
        value=WHOLE_NUMBER,
        least=0,
    ),
]


def add_noise(
    input: options.Input,
    snr: Snr,
    output: options.Output = None,
    noise: Noise = "white",
    seed: Seed = 0,
    format: options.Format = None,
    *,
    reading: options.Reading,
    json: options.Json = False,
    quiet: options.Quiet = False,
    no_clobber: options.NoClobber = False,
) -> None:
    """Add noise to a clean file at an exact SNR, for experiments.

    Without -o, the result is NAME.noisy.EXT beside the input.

    Examples:
      denoise add-noise clean.wav --snr 5 -o noisy.wav
      denoise add-noise clean.wav --snr 10 --noise pink --seed 2 -o noisy.wav
      denoise add-noise clean.wav --snr 0 --noise street.wav -o noisy.wav
    """
    if not abs(snr) <= LARGEST_SNR:
        raise UsageError(f"--snr is {snr:g}: give a number of dB from -{LARGEST_SNR} to {LARGEST_SNR}")
    if noise not in (*job.COLOURS, names.STANDARD) and names.status_of(noise) is None and noise.isalpha():
        raise UsageError(f"--noise {noise!r} is unknown: give white, pink or a file")
    output = records.output_name(input, output, format, names.NOISY_MARK)
    with progress_bar(names.input_label(input), hidden=quiet or names.is_terminal(output)) as advance:
        noised = job.add_noise(
            input,
            output,
            snr_db=snr,
            noise=noise,
            seed=seed,
            reading=reading,
            suffix=format,
            no_clobber=no_clobber,
            progress=advance,
        )

    rows = [
        ("Noise", f"{noise}, seed {seed}" if noise in job.COLOURS else names.input_label(noise)),
        ("SNR", "unchanged" if noised.snr_db is None else f"{noised.snr_db:z.2f} dB (measured)"),
        *([("Clipped", counted(noised.clipped, "sample"))] if noised.clipped else []),
        ("Output", names.output_label(output)),
    ]
    fields = {"input": input, "output": output, "noise": noise, "seed": seed, **asdict(noised)}
    terminal.print_report(fields, rows, noised.warnings, json=json, quiet=quiet, stderr=names.is_stdout(output))
