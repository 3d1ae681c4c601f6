"""The page of a run in Chromium."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from denoise_cli.cli.app import execute
from tests.cli.support import samples, write_pair
from tests.material import RATE, white
from tests.review.recordings import CHORDS, DIPS, ERASING, dipping, write_sound
from tests.views.listening import TAP, TOLERANCE, errors, record

NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
BRIGHTEST = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const sums = Array(canvas.width).fill(0);
  data.forEach((value, i) => (sums[(i >> 2) % canvas.width] += value));
  return sums.indexOf(Math.max(...sums)) / canvas.width;
}"""


def starts(page):
    """Of the listed places in a sound of under a minute, in seconds."""
    return [float(name.split()[0][2:]) for name in page.locator(".result .label b").all_text_contents()]


def test_each_place_plays_before_after_and_as_what_was_removed(visit):
    write_sound("in.wav")
    page = visit("in.wav", *ERASING, "--reduce", "12", command="run", before=TAP)
    noisy, cleaned = samples("in.wav"), samples("in.denoised.wav")
    page.keyboard.press("Space")
    assert len(starts(page)) == 3
    for number, start in enumerate(starts(page), 1):
        clip = slice(round((start - 1) * RATE), round((start + 3.6) * RATE))
        for key, sound, caption in (("i", noisy, "Input"), ("o", cleaned, "Output"), ("r", noisy - cleaned, "Removed")):
            # Choosing a place starts it again, so what is recorded lies well inside the clip.
            for each in ("1" if number > 1 else "2", str(number), key):
                page.keyboard.press(each)
            assert errors(record(page, 0.3), sound[clip]).max() < TOLERANCE, (number, key)
            expect(page.locator(".heard figcaption")).to_have_text(caption)
    page.keyboard.press("Space")
    assert not record(page).any()


def test_places_ticked_by_keyboard_are_kept_bit_for_bit_by_the_copied_command(visit):
    name = 'it\'s <b>$HOME<b> & "録".wav'
    write_sound(name, channels=2)
    page = visit(name, *ERASING, "-o", "out.wav", command="run", permissions=["clipboard-read", "clipboard-write"])
    expect(page.locator("h1")).to_have_text(name)
    for key in ("k", "ArrowDown", "k", "k", "ArrowDown", "Tab", "Space"):
        page.keyboard.press(key)
    assert [tick.is_checked() for tick in page.locator(".place input").all()] == [True, False, True]
    expect(page.locator("#play")).to_have_text("Play")
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator("#copy")).to_have_text("Copied")
    assert execute(shlex.split(page.evaluate("navigator.clipboard.readText()"))[1:]) == 0
    chords = [min(CHORDS, key=lambda at: abs(at - start)) for start in starts(page)]
    parts = [slice(at * RATE, round((at + 1.5) * RATE)) for at in chords]
    assert [np.array_equal(samples("out.wav")[part], samples(name)[part]) for part in parts] == [True, False, True]


def test_the_overview_shows_the_whole_file_and_its_markers_choose_a_place(visit):
    write_sound("in.wav", seconds=400, chords=(103, 301), rate=8000)
    page = visit("in.wav", *ERASING, command="run")
    expect(page.locator("#overview-axis span").last).to_have_text("6:30")
    box = page.locator("#overview canvas").bounding_box()
    for number, at in enumerate(sorted((103, 301), key=lambda at: f"{at // 60}:" not in page.text_content(".result"))):
        marker = page.locator(".marker b", has_text=str(number + 1))
        assert (marker.bounding_box()["x"] + 10 - box["x"]) / box["width"] == pytest.approx(at / 400, abs=0.005)
        marker.click()
        expect(page.locator("#clock")).to_contain_text(re.compile(f"^{at // 60 - (at % 60 < 2)}:"))


def test_a_signals_places_are_drawn_zoomed_in_and_its_names_stay_text(visit):
    name = "</script><img src=x onerror=alert(1)>" + "W" * 60
    np.savetxt("in.csv", np.c_[0.002 * white(1500, 3), dipping()], "%.6f", ",", header=f"calm,{name}", comments="")
    phone = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
    page = visit("in.csv", *ERASING, "--column", "calm", "--column", name, "-o", "out.csv", command="run", **phone)
    assert min(abs(1500 * page.locator("#overview canvas").evaluate(BRIGHTEST) - row) for row in DIPS) < 8
    middles = []
    for key in "12":
        page.keyboard.press(key)
        page.keyboard.press("k")
        page.evaluate(NEXT_FRAME)
        first, last = map(int, re.findall(r"\d+", page.text_content("#shown")))
        middles.append((first + last) / 2)
        assert last - first < 150 and page.text_content("#trace-name") == name
    assert sorted(middles) == pytest.approx(DIPS, abs=6)
    assert page.locator("img").count() == 0 and page.evaluate("document.documentElement.scrollWidth") == 360
    assert execute(shlex.split(page.text_content("#command"))[1:]) == 0
    before, after = (Path(file).read_text().splitlines()[1:] for file in ("in.csv", "out.csv"))
    assert all(before[row : row + 4] == after[row : row + 4] for row in DIPS) and before != after


def test_with_nothing_suspect_the_page_says_so_and_still_plays(visit):
    write_pair("in.wav", frames=24_000)
    page = visit("in.wav", command="run", before=TAP)
    expect(page.locator("#places-title")).to_have_text("No place is suspect")
    page.click("#play")
    assert errors(record(page, 0.3), samples("in.denoised.wav")).max() < TOLERANCE
    page.keyboard.press("k")
    expect(page.locator("#kept")).to_contain_text("whole file")


@pytest.mark.parametrize(
    "signal", [[1.0], [7.0] * 50, [1e-300, np.nan, 3e-300, np.inf] * 20, [1 + 2j, 3 - 1j, 0.5j] * 30], ids=len
)
def test_odd_signals_still_get_a_page(visit, signal):
    np.save("in.npy", np.array(signal))
    expect(visit("in.npy", command="run").locator("#shown")).to_contain_text(f"to {len(signal) - 1}")
