"""Where a track's rows lie: at the values of its time or axis column, or failing that evenly, at its rate if any."""

import numpy as np

from denoise_cli.dsp.places import Places
from denoise_cli.formats.base import Axis, EvenTimes
from denoise_cli.streaming.stream import Stream


def places_of(stream: Stream, axis: Axis | None, is_rate_given: bool) -> Places:
    """A rate that the user gave stands in for an axis that cannot be used."""
    if axis is None or isinstance(axis.values, EvenTimes) or (axis.is_counter and not axis.unit and stream.rate):
        return Places.at_rate(stream.rate)
    has_sample = np.concatenate([np.zeros(0, bool), *(np.isfinite(block).any(axis=1) for block in stream.blocks())])
    places = Places.of(axis.label, np.asarray(axis.values), has_sample)
    return Places.at_rate(stream.rate) if places.fault and is_rate_given else places
