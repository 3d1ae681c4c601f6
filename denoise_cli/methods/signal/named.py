"""`--noise-kind`: a kind of noise that the user names needs no proof, and is measured in the samples directly."""

from collections.abc import Collection

from denoise_cli.methods.signal.counts import fitted_function, growing_noise, poisson_noise
from denoise_cli.methods.signal.direct import coloured_noise, nonstationary_noise
from denoise_cli.methods.signal.evidence import floor_under, proven
from denoise_cli.methods.signal.floor import within_room
from denoise_cli.methods.signal.noise_parts import Parts
from denoise_cli.streaming.stream import Array


def named_noise(samples: Array, offset: float, proposed: Parts, kinds: Collection[str]) -> Parts:
    """Of these kinds and white. Where the model proposes just that, and the samples bear it out, its figures stand."""
    if "counts" in kinds:
        counts = poisson_noise(samples, offset) or growing_noise(samples, fitted_function(samples))
        return _with_bursts(samples, {"counts": counts}, kinds)
    allowed = {kind: part for kind, part in proposed.items() if kind in kinds or kind != "moving"}
    parts = proven(samples, offset, allowed).parts
    if parts.keys() - {"white"} == set(kinds) - {"white"}:
        return parts
    if "coloured" in kinds:
        # Beside non-stationary noise, the stationary part is what the calm stretches hold.
        parts = {"coloured": coloured_noise(samples, is_calm_only="moving" in kinds)}
    elif "white" not in parts:
        parts = {"white": floor_under(samples, next(iter(parts.values())))}
    return within_room(samples, _with_bursts(samples, parts, kinds))


def _with_bursts(samples: Array, parts: Parts, kinds: Collection[str]) -> Parts:
    """If non-stationary noise was named, it is measured over the first part."""
    if "moving" not in kinds:
        return parts
    (kind, part), *_ = parts.items()
    return {kind: part, "moving": nonstationary_noise(samples, part)}
