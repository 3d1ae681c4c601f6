from tests.cli.conftest import denoise, folder  # noqa: F401 - fixtures
