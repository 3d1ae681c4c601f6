"""Any document as .npy: the denoised samples alone, shaped (samples,) or (samples, channels)."""

import numpy as np
from numpy.lib import format as npy_format

from denoise_cli.formats.base import Axis
from denoise_cli.formats.exports.streaming import SideBySideSink
from denoise_cli.streaming.stream import Array


class NpySink(SideBySideSink):
    def append(self, rows: Array, axis: Axis | None, start: int) -> None:
        if not self.written:
            self._dtype = rows.dtype
            shape = (self.frames,) if self.channels == 1 else (self.frames, self.channels)
            header = {"descr": npy_format.dtype_to_descr(rows.dtype), "fortran_order": False, "shape": shape}
            npy_format.write_array_header_1_0(self.file, header)
        self.file.write(np.ascontiguousarray(rows, self._dtype).data)
