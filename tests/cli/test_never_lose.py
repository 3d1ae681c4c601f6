import os
import resource
import signal
import stat
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from denoise_cli.errors import DenoiseError
from denoise_cli.jobs.files import scratch
from denoise_cli.jobs.files.outputs import staging
from tests.cli.support import PATIENCE, contents, wait_for, write_pair

pytestmark = pytest.mark.usefixtures("audio")

NOBODY = 65534


@contextmanager
def without_privileges():
    """Permissions do not bind root, which is who CI often runs as."""
    if os.geteuid() != 0:
        yield
        return
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(
        "denoise_cli.jobs.track.run_pipeline", lambda *_, **__: pytest.fail("the long work was started")
    )


@pytest.mark.parametrize("flag", ["-o", "--residual"])
@pytest.mark.parametrize("victim", ["noisy.wav", "clean.wav", "room.wav"])
@pytest.mark.parametrize("route", ["same name", "symbolic link", "hard link", "linked folder"])
def test_nothing_that_is_read_is_overwritten_by_any_route(denoise, no_work, flag, victim, route):
    write_pair("room.wav")
    Path("symbolic.wav").symlink_to(victim)
    Path("hard.wav").hardlink_to(victim)
    Path("here").symlink_to(".")
    name = {"same name": victim, "symbolic link": "symbolic.wav", "hard link": "hard.wav"}.get(route, f"here/{victim}")
    before = Path(victim).read_bytes()
    ran = denoise("run", "noisy.wav", "--reference", "clean.wav", "--noise-clip", "room.wav", flag, name)
    assert ran.refused(2, name, "never overwritten")
    assert Path(victim).read_bytes() == before


def test_a_file_redirected_to_standard_input_is_not_overwritten(start):
    before = contents()
    with Path("noisy.wav").open("rb") as file:
        assert start("run", "-", "-o", "noisy.wav", stdin=file).wait(PATIENCE) == 2
    assert contents() == before


@pytest.mark.parametrize("residual", ["out.wav", "./out.wav", "dangling.wav"])
def test_two_outputs_cannot_share_a_name(denoise, no_work, residual):
    Path("dangling.wav").symlink_to("out.wav")
    assert denoise("run", "noisy.wav", "-o", "out.wav", "--residual", residual).refused(2, "both")


def test_no_clobber_refuses_before_the_work(denoise, no_work):
    Path("out.wav").write_text("earlier")
    assert denoise("run", "noisy.wav", "-o", "out.wav", "--no-clobber").refused(1, "out.wav", "--no-clobber")
    assert Path("out.wav").read_text() == "earlier"


def test_no_clobber_spares_a_file_that_appears_during_the_work():
    with pytest.raises(DenoiseError, match="already exists"), staging({"it": "out.wav"}, {}, no_clobber=True):
        Path("out.wav").write_text("theirs")
    assert Path("out.wav").read_text() == "theirs"


def test_no_clobber_writes_a_new_file(denoise):
    assert denoise("run", "noisy.wav", "-o", "out.wav", "--no-clobber").status == 0
    assert Path("out.wav").stat().st_size == Path("noisy.wav").stat().st_size


@pytest.mark.parametrize(("name", "words"), [("locked/out.wav", "permission denied"), ("kept.wav", "read-only")])
def test_an_unwritable_place_is_refused_before_the_work(denoise, no_work, name, words):
    denoise("run", "missing.wav")  # Loads the code while its files can still be read.
    with tempfile.TemporaryDirectory(dir="/tmp") as public:
        Path(public).chmod(0o777)
        write_pair(f"{public}/noisy.wav")
        Path(public, "locked").mkdir(0o555)
        Path(public, "kept.wav").touch(0o444)
        before = contents(public)
        with without_privileges():
            ran = denoise("run", f"{public}/noisy.wav", "-o", f"{public}/{name}")
        assert ran.refused(1, name, words)
        assert contents(public) == before


@pytest.mark.parametrize("output", ["out.wav", "out.flac", "out.ogg", "out.npy", "out.csv"])
def test_running_out_of_room_leaves_the_earlier_output_whole(denoise, output):
    assert denoise("run", "clean.wav", "-o", output).status == 0
    before = contents()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        ran = denoise("run", "noisy.wav", "-o", output)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ran.refused(1, output)
    assert contents() == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_device_is_reported_with_the_fix(denoise):
    assert denoise("run", "noisy.wav", "-o", "/dev/full").refused(1, "/dev/full", "no space", "free some")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_earlier_output_whole_and_no_temporary_file(start, folder, number):
    Path("out.wav").write_text("earlier")
    before = contents(folder.parent)
    process = start("run", "noisy.wav", "-o", "out.wav", "--reference", "-")
    wait_for(lambda: len(list(folder.parent.rglob(".denoise-*"))) == 2)  # It now waits for the reference.
    process.send_signal(number)
    assert process.wait(PATIENCE) == -number
    assert process.stderr.read() == b"denoise: interrupted\n"
    assert contents(folder.parent) == before


def test_an_interrupt_that_a_library_swallows_still_delivers_nothing():
    with pytest.raises(KeyboardInterrupt), staging({"it": "out.wav"}, {}) as staged:
        scratch.remove_all()
        staged["it"].path.write_text("half")
    assert not Path("out.wav").exists()


def test_a_new_file_follows_the_umask_and_a_replaced_one_keeps_its_permissions(denoise):
    Path("private.wav").touch(0o600)
    earlier = os.umask(0o027)
    try:
        denoise("run", "noisy.wav", "-o", "new.wav", "--residual", "private.wav")
    finally:
        os.umask(earlier)
    assert [stat.S_IMODE(Path(name).stat().st_mode) for name in ("new.wav", "private.wav")] == [0o640, 0o600]
    assert Path("private.wav").stat().st_size > 0


def test_an_output_that_is_a_link_stays_one(denoise):
    Path("target.wav").write_text("earlier")
    Path("link.wav").symlink_to("target.wav")
    denoise("run", "noisy.wav", "-o", "link.wav")
    assert Path("link.wav").is_symlink()
    assert Path("target.wav").read_bytes().startswith(b"RIFF")
