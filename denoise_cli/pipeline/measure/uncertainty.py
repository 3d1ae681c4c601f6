"""Each sample's standard error, by a parametric bootstrap.

The default run's result stands in for the truth. It is measured anew several times, with fresh noise of the kind that
was found, and each such replicate goes through the same stages, method and operator as the input did. How far the
replicates' results fall from the stand-in shows both the noise that passes and the signal that is taken.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from denoise_cli.methods.shrink import Analysis
from denoise_cli.pipeline.plan import Plan
from denoise_cli.pipeline.window import Analysed, Cleaned, analyse, clean, restored
from denoise_cli.schema.findings import Findings
from denoise_cli.stages.base import CHANGE, RESULT
from denoise_cli.stages.scope import UNSCOPED
from denoise_cli.streaming.stream import Array, Window

#: With this many replicates, a standard error is itself uncertain by an eighth.
REPLICATES = 32
#: The stand-in lacks what the noise hid, so the replicates err less than the result does. With this factor on their
#: spread, two standard errors hold about 95% of the truth in `python -m benchmarks.uncertainty`.
ALLOWANCE = 1.15
NO_NOISE = "no noise was found in a channel, so its standard errors are 0: give its noise with --sigma"


class Bootstrap:
    def __init__(self, plan: Plan, default: Plan) -> None:
        self._plan, self._default = plan, default
        self._operator = default.analyser.operator(plan.settings.with_default_method())

    def standard_errors(
        self, window: Window, channels: Sequence[Analysed], results: Sequence[Cleaned]
    ) -> Iterator[tuple[Array, Findings]]:
        """For each channel, those of the derivative if there is one, and otherwise of the result."""
        operator = results[0].shrunk.operator
        if self._default is not self._plan:
            channels = analyse(window, self._default)
        best = list(zip(channels, clean(channels, self._operator), strict=True))
        truths = [cleaned.outputs.get(UNSCOPED, cleaned.outputs[RESULT]) for _, cleaned in best]
        squares = np.zeros(window.samples.shape[::-1])
        for number in range(REPLICATES):
            changes = np.stack([self._change(*one, window.index * REPLICATES + number) for one in best], axis=1)
            replicate = analyse(replace(window, samples=np.asfortranarray(window.samples + changes)), self._plan)
            for place, cleaned in enumerate(clean(replicate, operator)):
                squares[place] += np.abs(channels[place].carried(cleaned.outputs[RESULT] - truths[place])) ** 2
        for channel, total, result, noisy in zip(channels, squares, results, window.samples.T, strict=True):
            # A sample that was left as it is errs by its noise alone.
            errors = np.sqrt(total / REPLICATES) * np.where(result.outputs[RESULT] == noisy, 1, ALLOWANCE)
            is_unknown = channel.length and not channel.noise_variance and self._plan.noise.source == "estimate"
            yield errors, Findings(warnings=(NO_NOISE,) if is_unknown else ())

    def _change(self, channel: Analysed, best: Cleaned, seed: int) -> Array:
        """What a new measurement adds to the input: fresh noise in place of the noise that was removed."""
        analysis, first = channel.analysis, channel.steps[0].channel
        seed = seed * self._plan.stream.channels + first.number
        change = _simulated(analysis, best.shrunk.samples, seed) - analysis.samples
        change = restored(channel, {RESULT: best.shrunk.samples, CHANGE: change}, self._operator)[CHANGE]
        return np.where(first.missing, 0, change).astype(first.samples.dtype)


def _simulated(analysis: Analysis, truth: Array, seed: int) -> Array:
    if analysis.simulate:
        return analysis.simulate(truth, seed)
    real, imaginary = np.random.default_rng(seed).standard_normal((2, len(truth)))
    return truth + analysis.noise_variance**0.5 * ((real + 1j * imaginary) / 2**0.5 if np.iscomplexobj(truth) else real)
