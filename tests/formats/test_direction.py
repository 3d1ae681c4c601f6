"""Which way the signals of a table or an array run."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from denoise_cli.errors import DenoiseError, UsageError
from tests.formats.builders import mat, mat73, npy, npz, put, workbook, xlsx
from tests.formats.support import TIME, A, names, nudged, opened, rows, samples, written

RANDOM = np.random.default_rng(3)
WAVES = np.round(400 + 2.337 * np.arange(48), 2)
PEAK = 100 + 150 * np.exp(-(((np.arange(48) - 20) / 7) ** 2))
#: More spectra than points, all alike, so that neighbouring rows are closer than neighbouring columns.
SPECTRA = np.round(PEAK + 5 * RANDOM.normal(size=(90, 48)), 2)
STAGE = np.array([(x, y) for x in np.arange(9) * 2.5 - 20 for y in np.arange(10) * 2.5])


def frame(headings=WAVES, **front):
    return pd.concat([pd.DataFrame(front), pd.DataFrame(SPECTRA, columns=headings)], axis=1)


def stage_map(count, delimiter):
    lines = [["", "", *WAVES], *np.hstack([STAGE, SPECTRA])[:count]]
    return "".join(delimiter.join(map(str, line)) + "\n" for line in lines)


SAMPLE_NAMES = [f"leaf {n}" for n in range(90)]
MAPS = {
    "bare": frame().to_csv(index=False, header=False),
    "a header of wavelengths": frame().to_csv(index=False),
    "a spoilt cell in the header": frame().to_csv(index=False).replace(str(WAVES[20]), "#REF!", 1),
    "pandas' index": frame().to_csv(),
    "pandas' numbering": frame(None).to_csv(),
    "numbered names": frame([f"V{n + 1}" for n in range(48)]).to_csv(index=False),
    "wavelengths with a unit": frame([f"{wave} nm" for wave in WAVES]).to_csv(index=False),
    "wavelengths after a letter": frame([f"X{wave}" for wave in WAVES]).to_csv(index=False),
    "falling wavenumbers": frame(np.round(1e7 / WAVES, 1)).to_csv(index=False),
    "names and a measured label": frame(name=SAMPLE_NAMES, fat=np.round(RANDOM.random(90), 3)).to_csv(index=False),
    "a label at the end": frame().assign(octane=np.round(RANDOM.random(90), 3)).to_csv(index=False),
    "R's row labels": frame().set_axis(SAMPLE_NAMES).to_csv(index_label=False),
    "a stage under empty cells": stage_map(90, "\t"),
    "a stage under nothing": stage_map(90, " "),
    "a stage with no header": stage_map(90, ",").partition("\n")[2],
    "decimal commas under a title": "Map 7\nLaser;532\n\n" + stage_map(90, ";").replace(".", ","),
}


@pytest.mark.parametrize("kind", MAPS)
def test_spectra_run_along_the_rows_and_their_labels_stay(tmp_path, kind):
    document = opened(tmp_path, MAPS[kind])
    assert_array_equal(samples(document), SPECTRA.T)
    assert (document.tracks[0].along, document.warnings) == (1, [])
    changed = written(document, tmp_path / "out", nudged).read_text()
    assert_allclose(samples(opened(tmp_path, changed, "again")), SPECTRA.T + 0.125)
    old, new = (text.translate(str.maketrans("\t;", "  ")) for text in (MAPS[kind], changed))
    if "decimal" not in kind:
        old, new = old.replace(",", " "), new.replace(",", " ")
    assert sum(a != b for a, b in zip(old.split(), new.split(), strict=True)) == SPECTRA.size


@pytest.mark.parametrize("count", [1, 3, 12])
def test_a_few_positions_keep_their_coordinates_too(tmp_path, count):
    document = opened(tmp_path, stage_map(count, "\t"))
    assert_array_equal(samples(document), SPECTRA[:count].T)
    assert_array_equal(document.tracks[0].axis.values, WAVES)


def test_a_sheet_is_read_as_a_table_is(tmp_path):
    content = xlsx(workbook(Map=[[None, None, *WAVES.tolist()], *np.hstack([STAGE, SPECTRA]).tolist()]))
    path = written(opened(tmp_path, content), tmp_path / "out.xlsx", nudged)
    assert_allclose(pd.read_excel(path).to_numpy(), np.hstack([STAGE, SPECTRA + 0.125]))
    assert opened(tmp_path, content, axis=0).tracks[0].along == 0


SENSORS = np.round(A[:, None] * RANDOM.uniform(0.5, 1, 40) + 0.1 * RANDOM.normal(size=(120, 40)), 3)


@pytest.mark.parametrize("levels", [0, 5], ids=["one level", "levels in order"])
@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("index", [None, TIME], ids=["no axis", "times"])
def test_many_sensors_still_run_down_the_columns(tmp_path, levels, header, index):
    values = np.round(SENSORS + levels * np.arange(40), 3)
    content = pd.DataFrame(values, index).add_prefix("ch").to_csv(header=header, index=index is not None)
    document = opened(tmp_path, content)
    assert_array_equal(samples(document), values)
    assert document.warnings == []


def test_spectra_in_columns_beside_their_wavelengths_run_down_however_many(tmp_path):
    assert_array_equal(samples(opened(tmp_path, frame().T.to_csv(header=False))), SPECTRA.T)
    assert_array_equal(samples(opened(tmp_path, frame().T.to_csv())), SPECTRA.T)


def test_axis_overrules_the_layout(tmp_path):
    assert_array_equal(samples(opened(tmp_path, MAPS["bare"], axis=0)), SPECTRA)
    named = pd.DataFrame(SPECTRA[:, :10], columns=list("abcdefghij")).to_csv()
    assert_array_equal(samples(opened(tmp_path, named, axis=-1)), SPECTRA[:, :10].T)


def test_an_axis_that_is_not_there_is_refused(tmp_path):
    for content in (MAPS["bare"], npy(SPECTRA), npz(a=A, b=SPECTRA)):
        with pytest.raises(UsageError, match=r"input\.csv: --axis 2 is not an axis.*from 0 to 1"):
            opened(tmp_path, content, axis=2)
    with pytest.raises(DenoiseError, match="one number each"):
        opened(tmp_path, rows("{a}"), axis=1)


@pytest.mark.parametrize("save", [npy, lambda noise: pd.DataFrame(noise).to_csv(header=False, index=False)])
def test_data_that_does_not_tell_goes_by_its_longer_side_with_a_warning(tmp_path, save):
    noise = RANDOM.normal(size=(50, 70))
    document = opened(tmp_path, save(noise))
    assert samples(document).shape == (70, 50)
    assert "axis 1 was taken" in document.warnings[0]
    assert opened(tmp_path, save(noise), axis=1).warnings == []


CUBE = np.round(PEAK + 5 * RANDOM.normal(size=(60, 3, 48)), 2)
CONTAINERS = {
    "npy": (npy, np.load),
    "npz": (lambda cube: npz(cube=cube), lambda path: dict(np.load(path))["cube"]),
    "mat": (lambda cube: mat({"cube": cube}), lambda path: scipy.io.loadmat(path, appendmat=False)["cube"]),
    "mat73": (
        lambda cube: mat73(lambda root: put(root, "cube", cube, "double")),
        lambda path: pytest.importorskip("h5py").File(path)["cube"][...].T,
    ),
}


@pytest.mark.parametrize("kind", CONTAINERS)
@pytest.mark.parametrize("along", [0, 1, 2])
@pytest.mark.parametrize("given", [False, True])
def test_an_array_of_any_depth_is_denoised_along_one_axis(tmp_path, kind, along, given):
    save, load = CONTAINERS[kind]
    cube, axis = np.moveaxis(CUBE, 2, along), (along + given) % 3
    document = opened(tmp_path, save(cube), axis=axis if given else None)
    assert (document.tracks[0].along, document.warnings) == (axis, [])
    result = load(written(document, tmp_path / "out", lambda block: np.cumsum(block, axis=0)))
    assert_allclose(result, np.cumsum(cube, axis=axis))


def test_axis_leaves_vectors_their_only_way(tmp_path):
    document = opened(tmp_path, mat({"load": A, "map": SPECTRA}), axis=0)
    assert [track.stream.frames for track in document.tracks] == [120, 90]


def long_map(count=90, **columns):
    x, y = np.repeat(STAGE[:count] + 0.01 * RANDOM.random((count, 2)), 48, axis=0).T
    return pd.DataFrame({"X": x, "Y": y, "Wave": np.tile(WAVES, count), "Counts": SPECTRA[:count].ravel()} | columns)


@pytest.mark.parametrize("count", [2, 90])
@pytest.mark.parametrize("columns", [["X", "Y", "Wave", "Counts"], ["Wave", "Counts"]])
def test_a_map_in_long_form_has_one_signal_for_each_position(tmp_path, count, columns):
    table = long_map(count)[columns]
    document = opened(tmp_path, table.to_csv(index=False))
    assert_array_equal(samples(document), SPECTRA[:count].T)
    assert (names(document)[:2], document.warnings) == (["Counts:1", "Counts:2"], [])
    result = pd.read_csv(written(document, tmp_path / "out", nudged))
    pd.testing.assert_frame_equal(result, table.assign(Counts=table.Counts + 0.125))


def test_the_positions_of_a_long_map_stay_labels_in_spite_of_gaps(tmp_path):
    table = long_map(3)
    table.loc[1, "X"] = np.nan
    assert_array_equal(samples(opened(tmp_path, table.to_csv(index=False))), SPECTRA[:3].T)
    with pytest.raises(DenoiseError, match="looks like a measurement"):
        opened(tmp_path, table.drop(columns="Counts").to_csv(index=False))


def test_a_long_map_may_end_in_mid_scan(tmp_path):
    table = long_map(3)[:-8]
    result = pd.read_csv(written(opened(tmp_path, table.to_csv(index=False)), tmp_path / "out", nudged))
    assert_allclose(result.Counts, table.Counts + 0.125)


def test_milliseconds_that_carry_into_seconds_do_not_cut_a_signal_up(tmp_path):
    seconds, millis = np.divmod(20 * np.arange(len(SPECTRA.ravel())), 1000)
    content = pd.DataFrame({"s": seconds, "ms": millis, "load": SPECTRA.ravel()}).to_csv(index=False)
    assert samples(opened(tmp_path, content)).shape == (SPECTRA.size, 1)
