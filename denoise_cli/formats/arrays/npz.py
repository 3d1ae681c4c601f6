"""NumPy's .npz archives. Members that are not denoised are copied unread, so pickled ones are never loaded."""

from functools import partial
from pathlib import Path

from denoise_cli.formats import limits
from denoise_cli.formats.archives import copy_archive, open_archive
from denoise_cli.formats.arrays.in_memory import Allowance, open_variables
from denoise_cli.formats.arrays.npy import read_array, read_header, write_array
from denoise_cli.formats.arrays.variables import Variable, is_signal
from denoise_cli.formats.base import Document
from denoise_cli.formats.options import ReadOptions
from denoise_cli.streaming.stream import Array


def open_npz(path: Path, options: ReadOptions) -> Document:
    members: list[str] = []
    variables, allowance = [], Allowance(not options.columns)
    with open_archive(path, limits.ARRAY_BYTES) as archive:
        for member in archive.infolist():
            if not member.filename.endswith(".npy"):
                continue
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                header = read_header(file)
                if is_signal(header.shape, header.dtype):
                    array = read_array(file, header, member.file_size, allowance)
                    variables.append(Variable(name, array, options.axis))
                    members.append(member.filename)

    def save(target: Path, arrays: dict[int, Array]) -> None:
        changed = {members[position]: partial(write_array, array=array) for position, array in arrays.items()}
        copy_archive(path, target, limits.ARRAY_BYTES, changed)

    return open_variables(variables, options, save, ".npz")
