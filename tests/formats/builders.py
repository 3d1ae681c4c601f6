"""Binary fixtures, made by the libraries that users make them with."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
from openpyxl.chart import LineChart, Reference
from openpyxl.styles import Font

from tests.formats.support import COUNTS, TIME, A, B


def _bytes(save, *args, **options) -> bytes:
    file = io.BytesIO()
    save(file, *args, **options)
    return file.getvalue()


def npy(array) -> bytes:
    return _bytes(np.save, array)


def npz(**arrays) -> bytes:
    return _bytes(np.savez_compressed, **arrays)


def mat(variables: dict, **options) -> bytes:
    return _bytes(scipy.io.savemat, variables, **options)


def mat73(build) -> bytes:
    """`build` fills an HDF5 file, which then gets MATLAB's header."""
    file = io.BytesIO()
    with pytest.importorskip("h5py").File(file, "w", userblock_size=512) as root:
        build(root)
    return b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\0\2IM" + file.getvalue()[128:]


def put(group, name: str, array: np.ndarray, class_: str):
    dataset = group.create_dataset(name, data=np.atleast_2d(array).T, compression="gzip")
    dataset.attrs["MATLAB_class"] = np.bytes_(class_)
    return dataset


def workbook(**sheets: list) -> openpyxl.Workbook:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    return book


def xlsx(book: openpyxl.Workbook) -> bytes:
    return _bytes(book.save)


def lab_workbook() -> bytes:
    """A title, a table with a column of formulas, a chart, and a sheet of settings."""
    table = [[t, a, int(k), f"=B{n + 4}*2"] for n, (t, a, k) in enumerate(zip(TIME, A, COUNTS, strict=True))]
    book = workbook(
        Data=[["Run 7"], [], ["time", "load", "counts", "double"], *table],
        Settings=[["gain", 2.5], ["offset", 0.1], ["rate", 100], ["range", 7]],
    )
    book["Data"]["B4"].font = Font(bold=True)
    chart = LineChart()
    chart.add_data(Reference(book["Data"], min_col=2, min_row=4, max_row=100))
    book["Data"].add_chart(chart, "G2")
    return xlsx(book)


def lab_variables() -> dict:
    return {
        "t": TIME[:, None],
        "load": A[None, :],
        "counts": COUNTS.astype(np.int16)[:, None],
        "run": {"probe": B.astype(np.float32), "site": "north"},
        "rate": 100.0,
        "band": np.array([0.5, 40.0]),
        "valid": A > 0,
    }


def members(archive: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(archive)) as file:
        return {name: file.read(name) for name in file.namelist()}


def zipped(parts: dict[str, bytes]) -> bytes:
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()
