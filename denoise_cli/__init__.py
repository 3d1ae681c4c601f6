"""Remove noise from audio and 1-D signals by wavelet thresholding.

The public interface is the names below and `denoise_cli.prox`. Every other module is internal.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from denoise_cli.errors import DenoiseError, UsageError
from denoise_cli.version import __version__

if _TYPE_CHECKING:
    from denoise_cli.api.arrays import Result, denoise
    from denoise_cli.api.labelled import denoised
    from denoise_cli.schema.report import Report

__all__ = ["DenoiseError", "Report", "Result", "UsageError", "__version__", "denoise", "denoised"]

# Loaded on first use, so that `denoise --help` and `denoise_cli.prox` do not pay for SciPy.
_LAZY = {"denoise": "api.arrays", "denoised": "api.labelled", "Result": "api.arrays", "Report": "schema.report"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_LAZY[name]}"), name)
