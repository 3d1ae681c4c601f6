"""Each file that a job names is written where the user meant it, or refused before anything is written."""

from pathlib import Path

import pytest

from tests.cli.support import contents, trace, write_table
from tests.cli.test_cluster import running


@pytest.fixture(autouse=True)
def table(folder):
    write_table("a.csv", v=trace(120)[1])


def test_a_cluster_writes_every_file_where_the_local_pool_does(denoise, tmp_path_factory):
    line = ["batch", "a.csv", "-o", "to/out", "--uncertainty", "to/se", "--residual", "to/rest", "--json"]
    local = denoise(*line).report
    Path("to").rename("local")
    with running(tmp_path_factory.mktemp("cluster"), [["--nthreads", "1", "--no-nanny"]]) as cluster:
        remote = denoise(*line, "--scheduler", cluster.address).report
    assert sorted(contents("to")) == ["out/a.csv", "rest/a.csv", "se/a.csv"]
    assert (remote, contents("to")) == (local, contents("local"))


@pytest.mark.parametrize(
    ("line", "usage"),
    [
        ("run a.csv --uncertainty --json", "--uncertainty FILE"),
        ("batch a.csv -o out --uncertainty --json", "--uncertainty DIR"),
    ],
)
def test_the_next_option_is_not_taken_for_the_name_of_a_file(denoise, line, usage):
    assert denoise(*line.split()).refused(2, f"needs a value: give {usage}")
    assert list(contents()) == ["a.csv"]


def test_a_file_may_still_be_named_like_an_option(denoise):
    assert denoise("run", "a.csv", "--uncertainty", "./--json", "--residual", "-q", "-o", "-b.csv").status == 0
    assert sorted(contents()) == ["--json", "-b.csv", "-q", "a.csv"]


@pytest.mark.parametrize("name", ["0.95", "2", "band.png", "band.html"])
def test_standard_errors_are_not_written_under_a_number_or_a_pictures_name(denoise, name):
    assert denoise("run", "a.csv", "--uncertainty", name).refused(2, f"--uncertainty {name}", "errors.csv")
    assert list(contents()) == ["a.csv"]


def test_a_suggested_batch_has_a_folder_for_the_standard_errors(denoise):
    write_table("b.csv", v=trace(120)[1])
    ran = denoise("run", "a.csv", "b.csv", "--uncertainty", "se.csv")
    assert ran.refused(2, "denoise batch a.csv b.csv --uncertainty se --out-dir")
