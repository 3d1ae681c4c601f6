import shutil

import pytest

from denoise_cli.cli.app import execute

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Milliseconds. Only a fault takes this long, however busy the machine.
PATIENCE = 30_000


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("needs chromium")
    playwright.expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=[*OFFLINE, "--no-first-run", "--disable-gpu"])


@pytest.fixture
def visit(browser, tmp_path, monkeypatch):
    """Runs a command and opens its page, which must log no error and ask for no other file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DENOISE_DEBUG", "1")
    address = (tmp_path / "page.html").as_uri()
    faults, pages = [], []

    def visit(*words, before="", command="compare", **options):
        assert execute([command, "--html", "page.html", "--quiet", *words]) == 0
        page = browser.new_page(offline=True, **options)
        pages.append(page)
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url != address and faults.append(request.url))
        page.add_init_script(before)
        page.goto(address)
        page.wait_for_selector(".result")
        return page

    yield visit
    for page in pages:
        page.close()
    assert not faults
