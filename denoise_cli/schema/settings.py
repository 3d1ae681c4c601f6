"""What the user asked for, checked before any file is read. Each field is an option of the command and of Python."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.schema import values
from denoise_cli.schema.declaration import Role, check_choice, check_options, option, options_of
from denoise_cli.schema.values import Time
from denoise_cli.streaming.stream import Stream

PENALTIES = ("abs", "soft", "firm", "hard", "relu", "elastic-net", "box", "quad")
UNITS = ("noise", "sigma", "absolute")
RULES = ("auto", "sure", "universal", "minimax", "bayes", "fdr")
TRANSFORMS = ("auto", "dwt", "swt", "packet", "none")
KEEP_MODES = ("auto", "voice", "all")
NOISE_KINDS = ("auto", "white", "coloured", "counts", "moving")
HUM_MODES = ("auto", "off")
#: In Hz. The slowest mains, on railways, has 16.7. Harmonics much closer together cannot be told apart.
LOWEST_HUM = 10

#: The headings of the help.
REMOVING_PANEL = "What to remove"
REPAIR_PANEL = "Repair (add --reduce 0 to repair without denoising)"
NOISE_PANEL = "The noise, when you know it"
OUTPUT_PANEL = "Slopes and error bars of a signal"
OPERATOR_PANEL = "Operator (what you leave out is chosen for you)"
TRANSFORM_PANEL = "Transform"

#: A filter bank whose round trip is off by more than this does not reconstruct. dmey is off by 2e-3.
RECONSTRUCTION_TOLERANCE = 1e-8


def frames_in_unit(stream: Stream, flag: str, place: float) -> float:
    """The frames in one of what `place` counts: seconds or rows."""
    if stream.kind != "sound" and not isinstance(place, Time):
        return 1
    if stream.rate is None:
        raise DenoiseError(f"{flag} is a time, but the file has no sample rate: add --rate HZ, or give row numbers")
    return stream.rate


#: From where to where: in seconds for sound, and in rows from 0 or as `Time` for a signal. The end is left out, and
#: may be infinite.
Span = tuple[float, float]


def frames_of(stream: Stream, flag: str, spans: Iterable[Span], fewest: int = 1) -> list[range]:
    """The frames that the spans cover, as stretches in order that do not touch."""
    stretches: list[range] = []
    for start, end in spans:
        unit = frames_in_unit(stream, flag, start)
        stretches.append(range(*(round(min(edge * unit, stream.frames)) for edge in (start, end))))
        if len(stretches[-1]) < fewest:
            length = f"{stream.frames / unit:.4g} seconds" if unit != 1 else f"{stream.frames} rows"
            raise DenoiseError(
                f"{flag} {start:g}:{end:g} holds {len(stretches[-1])} samples of the input's {length}: "
                f"give a span inside it{f' with at least {fewest}' if fewest > 1 else ''}"
            )
    joined: list[range] = []
    for one in sorted(stretches, key=lambda one: one.start):
        if joined and one.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, one.stop))
        else:
            joined.append(one)
    return joined


def _wavelets() -> list[str]:
    import pywt

    return [name for name in pywt.wavelist(kind="discrete") if name != "dmey"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """None means "choose it". Wrong values raise `UsageError`. The help lists the options in this order."""

    reduce: float | None = option(
        None,
        "DB",
        "The most that noise is turned down. 12 sounds natural, and inf is no limit.",
        REMOVING_PANEL,
        value=values.DECIBELS,
        role="operator",
    )
    keep: str = option(
        "auto",
        "|".join(KEEP_MODES),
        "What is wanted: speech and music (auto), speech alone, or all but steady noise (in a signal, white noise).",
        REMOVING_PANEL,
        choices=KEEP_MODES,
    )
    dereverb: bool = option(False, None, "Also remove a room's echo from speech.", REMOVING_PANEL)
    together: bool = option(
        False,
        None,
        "Give all channels of a sound one gain, as surround needs. Let those of a signal, such as an ECG's leads, "
        "clean each other, which mixes them.",
        REMOVING_PANEL,
    )
    hum: str | float = option(
        "auto",
        "auto|off|HZ",
        "Remove hum and whistles where certain (auto), keep them, or name their frequency.",
        REMOVING_PANEL,
        value=values.WORD_OR_HERTZ,
        examples=(*HUM_MODES, "50", "60"),
    )
    highpass: float | None = option(
        None,
        "HZ",
        "Remove all that is slower. Try 80 for a voice, or 0.5 for an ECG.",
        REMOVING_PANEL,
        value=values.HERTZ,
    )
    only: tuple[Span, ...] | None = option(
        None,
        "START:END",
        "Change only this stretch, such as 1:30-2:00. Repeat it for several.",
        REMOVING_PANEL,
        repeats=True,
        value=values.SPAN,
    )
    skip: tuple[Span, ...] | None = option(
        None,
        "START:END",
        "Leave this stretch exactly as it is. Repeat it for several.",
        REMOVING_PANEL,
        repeats=True,
        value=values.SPAN,
    )

    declip: bool = option(
        False, None, "Restore peaks that were cut off flat, or wrapped round.", REPAIR_PANEL, role="repair"
    )
    declick: bool = option(
        False, None, "Remove clicks, crackle and thumps, or glitches of a few samples.", REPAIR_PANEL, role="repair"
    )
    fill_gaps: bool = option(
        False, None, "Fill short dropouts in audio, and empty cells or NaN in a signal.", REPAIR_PANEL, role="repair"
    )

    missing: tuple[float, ...] = option(
        (),
        "VALUE",
        'A value that means "no reading", such as 0. Repeat it for several. Wild ones such as -9999 are found anyway.',
        NOISE_PANEL,
        repeats=True,
        value=values.SAMPLE,
    )
    noise_kind: tuple[str, ...] = option(
        ("auto",),
        "KIND,...",
        f"A signal's noise is of these kinds, which then need no proof: {', '.join(NOISE_KINDS[1:])}.",
        NOISE_PANEL,
        value=values.NAMES,
        examples=NOISE_KINDS,
    )
    noise_span: tuple[Span, ...] | None = option(
        None,
        "START:END",
        "A stretch of noise alone, in seconds of audio or rows of a signal. Repeat it for several.",
        NOISE_PANEL,
        repeats=True,
        value=values.SPAN,
    )
    sigma: float | tuple[float, ...] | None = option(
        None,
        "S,...",
        "The standard deviation of white noise: one for all channels, or one for each. In audio, full scale is 1.",
        NOISE_PANEL,
        value=values.LEVELS,
    )
    sigma_column: str | None = option(
        None, "NAME", "The column that holds each row's own standard deviation. It stays as it is.", NOISE_PANEL
    )

    derivative: int | None = option(
        None,
        "N",
        "Write the result's first or second derivative in its place: by the time or axis column, else by the second, "
        "else by the sample.",
        OUTPUT_PANEL,
        value=values.WHOLE_NUMBER,
        role="output",
        examples=("1", "2"),
    )

    penalty: str = option(
        "abs",
        "NAME",
        f"The operator's shape: {', '.join(PENALTIES)}.",
        OPERATOR_PANEL,
        role="operator",
        choices=PENALTIES,
    )
    alpha: float | None = option(
        None,
        "A",
        "Coefficients above about this are not shrunk. With inf, all are.",
        OPERATOR_PANEL,
        value=values.NUMBER,
        role="operator",
    )
    beta: float | None = option(
        None,
        "B",
        "The strength: a higher value removes more, and 0 removes nothing.",
        OPERATOR_PANEL,
        value=values.NUMBER,
        role="operator",
    )
    ridge: float | None = option(
        None,
        "R",
        "The R in the elastic net's penalty, R x^2 / 2 + |x|.",
        OPERATOR_PANEL,
        value=values.NUMBER,
        role="operator",
    )
    bound: tuple[float, float] | None = option(
        None,
        "L|LO:HI",
        "Keep every coefficient between -L and L, or between LO and HI.",
        OPERATOR_PANEL,
        role="operator",
        value=values.INTERVAL,
    )
    quad: tuple[float, float, float, float] | None = option(
        None,
        "A1,B1,A2,B2",
        "The quad penalty is A1 x^2 / 2 + B1 x below 0, and A2 x^2 / 2 + B2 x above 0.",
        OPERATOR_PANEL,
        role="operator",
        value=values.QUADRATIC,
    )
    units: str = option(
        "noise",
        "NAME",
        "Of alpha and beta: noise (its peak level), sigma (its RMS) or absolute.",
        OPERATOR_PANEL,
        role="transform",
        choices=UNITS,
    )
    rule: str = option(
        "auto",
        "NAME",
        f"What picks the threshold without --beta: {', '.join(RULES)}.",
        OPERATOR_PANEL,
        role="transform",
        choices=RULES,
    )

    transform: str = option(
        "auto",
        "NAME",
        "packet, swt, dwt or none. With auto, audio gets packet and signals get swt.",
        TRANSFORM_PANEL,
        role="transform",
        choices=TRANSFORMS,
    )
    wavelet: str | None = option(
        None,
        "NAME",
        "For swt or dwt: a name in PyWavelets, such as haar, db4 or sym8.",
        TRANSFORM_PANEL,
        role="transform",
        examples=_wavelets,
    )
    levels: int | None = option(
        None,
        "N",
        "For swt or dwt. Each level reaches an octave lower.",
        TRANSFORM_PANEL,
        value=values.WHOLE_NUMBER,
        role="transform",
    )

    #: Not an option: the channels, from 0, that --highpass leaves out, such as a temperature beside an ECG.
    unfiltered: tuple[int, ...] = ()
    #: --live, which belongs to `run` alone.
    live: bool = False
    #: Whether standard errors are wanted. The commands' --uncertainty names a file, and so is not declared here.
    uncertainty: bool = False
    #: Not an option: channels that --highpass centres on a level other than zero, which their range does not hold.
    levels_kept: tuple[tuple[int, float], ...] = ()
    #: Not an option: the number that the user's --skip gives the first row. A later piece of a record has its own.
    first_row: int = 0

    def __post_init__(self) -> None:
        check_options(self)
        self._check_numbers()
        self._check_spans()
        self._check_frequencies()
        self._check_shape()
        self._check_regime()
        self._check_transform()
        self._check_sound_model()
        self._check_noise_kinds()
        self.check_noise_sources(has_clip=False)

    @property
    def repairs(self) -> bool:
        return self.declip or self.declick or self.fill_gaps

    @property
    def repairs_only(self) -> bool:
        """Whether the noise is to stay, and so need not be measured."""
        return self.repairs and self.reduce == 0 and not self.uncertainty

    def check_noise_sources(self, has_clip: bool) -> None:
        """Refuse a second way of giving the noise. A clip is a file or an array, so it is not among the fields."""
        given = {"--noise-clip": has_clip, "--sigma": self.sigma is not None, "--noise-span": bool(self.noise_span)}
        given["--sigma-column"] = self.sigma_column is not None
        flags = [flag for flag, is_given in given.items() if is_given]
        if len(flags) > 1:
            raise UsageError(f"{flags[0]} and {flags[1]} both give the noise: keep one")

    @property
    def for_sound_model(self) -> list[str]:
        """The options given that only the model for sound can follow, as they are typed."""
        return [f"--keep {self.keep}"] * (self.keep != "auto") + ["--dereverb"] * self.dereverb

    @property
    def named_kinds(self) -> tuple[str, ...]:
        """The only kinds of noise to remove from a signal, beside white. With none, they are found."""
        return tuple(kind for kind in self.noise_kind if kind != "auto")

    def without(self, *roles: Role) -> "Settings":
        """With the options of these roles left to be chosen."""
        return replace(self, **{name: one.default for name, one in options_of(self, *roles).items()})

    def with_default_method(self) -> "Settings":
        """What these say about the input, with the operator and the transform left to be chosen."""
        return self.without("operator", "transform")

    def _check_noise_kinds(self) -> None:
        for kind in self.noise_kind:
            check_choice("--noise-kind", kind, NOISE_KINDS)
        if "auto" in self.noise_kind and len(self.noise_kind) > 1:
            raise UsageError("--noise-kind auto cannot stand beside a named kind: keep one")
        if self.keep == "all" and (others := [kind for kind in self.noise_kind if kind not in ("auto", "white")]):
            raise UsageError(f"--keep all removes only white noise, and --noise-kind {others[0]} more: keep one")

    def _check_numbers(self) -> None:
        if self.alpha is not None and not self.alpha > 0:
            raise UsageError(f"--alpha is {self.alpha:g}: give a number above 0, or inf")
        if self.derivative not in (None, 1, 2):
            raise UsageError(f"--derivative is {self.derivative}: give 1 or 2")
        sigmas = self.sigma if isinstance(self.sigma, tuple) else (self.sigma,)
        for flag, value in (("--beta", self.beta), ("--ridge", self.ridge), *(("--sigma", one) for one in sigmas)):
            if value is not None and not 0 <= value < math.inf:
                raise UsageError(f"{flag} is {value:g}: give a finite number, 0 or more")
        if self.reduce is not None and not self.reduce >= 0:
            raise UsageError(f"--reduce is {self.reduce:g}: give the most attenuation in dB, 0 or more")

    def _check_spans(self) -> None:
        for flag, spans in (("--only", self.only), ("--skip", self.skip), ("--noise-span", self.noise_span)):
            for start, end in spans or ():
                if not 0 <= start < end:
                    raise UsageError(f"{flag} is {start:g}:{end:g}: give START:END with 0 <= START < END")

    def _check_frequencies(self) -> None:
        if self.hum not in HUM_MODES and (isinstance(self.hum, str) or not LOWEST_HUM <= self.hum < math.inf):
            raise UsageError(f"--hum is {self.hum!r}: give auto, off, or a frequency of {LOWEST_HUM} Hz or more")
        if self.highpass is not None and not 0 < self.highpass < math.inf:
            raise UsageError(f"--highpass is {self.highpass:g}: give a frequency in Hz above 0")

    def _check_shape(self) -> None:
        if self.ridge is not None and self.penalty != "elastic-net":
            raise UsageError("--ridge belongs to the elastic net: add --penalty elastic-net")
        if self.quad is None and self.penalty == "quad":
            raise UsageError("--penalty quad needs its coefficients: add --quad A1,B1,A2,B2")
        if self.quad is not None:
            if self.penalty != "quad":
                raise UsageError("--quad belongs to the piecewise quadratic: add --penalty quad")
            a1, b1, a2, b2 = self.quad
            if not (all(map(math.isfinite, self.quad)) and min(a1, a2) >= 0 and b1 <= 0 <= b2 and b1 < b2):
                raise UsageError(
                    f"--quad {a1:g},{b1:g},{a2:g},{b2:g} is not sparsity promoting: "
                    "give finite A1 >= 0, A2 >= 0 and B1 <= 0 <= B2 with B1 < B2"
                )
        if self.bound is not None:
            low, high = self.bound
            if not (low <= 0 <= high and low < high):
                raise UsageError(f"--bound is {low:g}:{high:g}: give L above 0, or LO:HI with LO <= 0 <= HI, LO < HI")

    def _check_regime(self) -> None:
        alpha, beta = self.alpha, self.beta
        if self.penalty == "hard" and alpha == math.inf:
            raise UsageError("--alpha inf is soft thresholding, not hard: use --penalty soft, or a finite --alpha")
        if alpha is None or beta is None:
            return
        given = f"--alpha {alpha:g} --beta {beta:g}"
        if self.penalty == "firm" and beta >= alpha:
            raise UsageError(f"{given} is hard thresholding, not firm: use --penalty hard, or a --beta below --alpha")
        if self.penalty == "hard" and beta < alpha:
            raise UsageError(f"{given} is firm thresholding, not hard: use --penalty firm, or raise --beta to --alpha")

    def _check_transform(self) -> None:
        for flag, value in (("--wavelet", self.wavelet), ("--levels", self.levels)):
            if value is not None and self.transform in ("packet", "none"):
                raise UsageError(f"--transform {self.transform} takes no {flag}: use --transform swt or dwt")
        if self.levels is not None and self.levels < 1:
            raise UsageError(f"--levels is {self.levels}: give a whole number, 1 or more")
        if self.wavelet is not None:
            _check_wavelet(self.wavelet)

    @property
    def textbook_flag(self) -> str | None:
        """An option given that turns off the model for sound."""
        textbook = {
            f"--transform {self.transform}": self.transform not in ("auto", "packet"),
            "--wavelet": self.wavelet is not None,
            "--levels": self.levels is not None,
            "--units absolute": self.units == "absolute",
        }
        return next(filter(textbook.get, textbook), None)

    def _check_sound_model(self) -> None:
        if self.for_sound_model and (flag := self.textbook_flag):
            raise UsageError(f"{self.for_sound_model[0]} needs the model for sound, which {flag} turns off: keep one")


def _check_wavelet(name: str) -> None:
    import numpy as np
    import pywt

    families = "haar, db1-db38, sym2-sym20, coif1-coif17, bior1.1-bior6.8, rbio1.1-rbio6.8"
    check_choice("--wavelet", name, pywt.wavelist(kind="discrete"), families)
    impulse = np.eye(1, 256, 128)[0]
    if np.abs(pywt.idwt(*pywt.dwt(impulse, name), name) - impulse).max() > RECONSTRUCTION_TOLERANCE:
        raise UsageError(f"--wavelet {name} does not reconstruct its input, so it would distort: try sym8 or db20")
