"""Where a signal's rows lie along its axis, such as their times."""

from dataclasses import dataclass

import numpy as np

from denoise_cli.streaming.stream import Array

#: Places are even if none is further from a straight line than this many last digits. Rounding alone gives a half,
#: and the fitted line is a little off too.
ROUNDING = 0.6
#: That holds only where a step is this many last digits or more. With fewer, a skipped row would pass for rounding.
FEWEST_DIGITS = 1.5
#: A step of more than this many usual ones is a hole. Rounding alone stretches 2 last digits to 3, and no further.
HOLE = 1.75
#: A value within this share of a multiple of the last digit is such a multiple. An offset may have been taken off.
ON_DIGIT = 1e-3
#: A place that is off by less than this share of a step changes a slope by less than float32 can hold.
NEGLIGIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Places:
    #: What a derivative is taken by, such as "time (s)", "second" or "sample".
    name: str = "sample"
    #: The usual step from one row to the next. It is negative where the axis falls throughout.
    step: float = 1.0
    #: Each row's place in units of `step`, and so rising. None where they are even.
    uneven: Array | None = None
    #: Why they cannot be used, such as two rows at one time. The rows are then denoised as if they were even.
    fault: str | None = None

    @classmethod
    def at_rate(cls, rate: float | None) -> "Places":
        return cls("second", 1 / rate) if rate else cls()

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")
    def of(cls, name: str, values: Array, has_sample: Array) -> "Places":
        """Only the rows that have a sample count. One that has no value is placed between its neighbours."""
        rows = np.flatnonzero(has_sample & np.isfinite(values))
        known = values[rows].real.astype(float)
        if len(rows) < 2:
            return cls(name, fault=f"{name!r} has fewer than two values")
        steps = np.diff(known)
        step = float(np.median(steps / np.diff(rows)))
        if len(wrong := np.flatnonzero(~(steps * np.sign(step or steps.sum()) > 0))):
            at = wrong[0]
            how = f"stays at {known[at]:.10g}" if steps[at] == 0 else f"turns back from {known[at]:.10g}"
            return cls(name, fault=f"{name!r} {how} at row {rows[at + 1]}, counted from 0")
        # Between holes, places that are even but for their rounding are made even. Rounding would roughen a slope.
        runs = np.concatenate([[0], np.cumsum(steps / np.diff(rows) / step > HOLE)])
        offsets, centred = (
            one - (np.bincount(runs, one) / np.bincount(runs))[runs] for one in (known - known[0], rows)
        )
        slope = float(centred @ offsets / (centred @ centred))
        rounding = offsets - slope * centred
        if np.abs(rounding).max() <= max(ROUNDING * _last_digit(known, step), NEGLIGIBLE * abs(step)):
            if not runs[-1]:
                return cls(name, slope)
            known, step = known - rounding, slope
        every = np.arange(len(values))
        beyond = np.minimum(every - rows[0], 0) + np.maximum(every - rows[-1], 0)
        return cls(name, step, np.interp(every, rows, (known - known[0]) / step) + beyond)


def _last_digit(values: Array, step: float) -> float:
    """What the values were rounded to, in text or in binary. It is 0 where that is too coarse to be told."""
    largest = np.abs(values).max()
    is_float32 = np.array_equal(values, values.astype(np.float32))
    binary = float(np.spacing(np.float32(largest)) if is_float32 else 4 * np.spacing(largest))
    digit = 10 ** np.ceil(np.log10(abs(step)))
    while digit > 10 * binary and np.abs(values / digit - np.rint(values / digit)).max() > max(
        binary / digit, ON_DIGIT
    ):
        digit /= 10
    digit = digit if digit > 10 * binary else 2 * binary
    return float(digit) if abs(step) >= FEWEST_DIGITS * digit else 0.0
