"""The script behind `make demo-operators`."""

import runpy
import shlex

import pytest

from tests.cli.support import ROOT

SCRIPT = runpy.run_path(str(ROOT / "docs/figures/choosing.py"))


@pytest.mark.parametrize("name", SCRIPT["CASES"])
def test_each_case_bears_out_the_page_and_its_command_repeats_it(denoise, folder, name):
    (folder / "sample_data").symlink_to(ROOT / "sample_data")
    SCRIPT["make_up_inputs"]()
    case = SCRIPT["CASES"][name]
    runs = list(SCRIPT["runs_of"](case))
    assert case.claim(*runs)
    assert not case.claim(*reversed(runs))
    text = SCRIPT["case_table"](case, runs)
    command = shlex.split(f"{text.splitlines()[0]} {runs[0].options}")
    assert denoise(*command[1:], "--json").report["snr"]["gain_db"] == runs[0].gain

    page = SCRIPT["filled"](SCRIPT["PAGE"].read_text("utf-8"), name, text)
    assert page.count(text) == 1
    assert SCRIPT["filled"](page, name, text) == page
