import doctest
from pathlib import Path


def test_the_python_page_runs_as_printed():
    results = doctest.testfile(str(Path(__file__).parents[2] / "docs" / "python-api.md"), module_relative=False)
    assert results.attempted
    assert not results.failed
