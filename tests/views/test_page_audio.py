"""The listening page in Chromium. What it plays is recorded on its way to the loudspeaker."""

import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from tests.cli.support import RATE, samples, write_pair
from tests.views.listening import TAP, TOLERANCE, errors, record

HARD = ("--transform", "none", "--units", "absolute", "--penalty", "hard")


def position(page):
    return float(page.input_value("#position"))


def test_each_version_is_what_it_says_by_mouse_and_by_keyboard(visit):
    write_pair("noisy.wav", "clean.wav")
    noisy, clean = samples("noisy.wav"), samples("clean.wav")
    best, worst = (np.where(np.abs(noisy) > threshold, noisy, 0) for threshold in (0.07, 0.2))
    page = visit("noisy.wav", "--reference", "clean.wav", *HARD, "--beta", "0.2,0.07", before=TAP)
    page.click("#play")
    assert errors(record(page, 0.3), best).max() < TOLERANCE
    steps = [
        (page.click, "#versions >> text=Input", noisy, "Input"),
        (page.click, ".result >> nth=1", worst, "Output of hard (no. 2)"),
        (page.click, "#versions >> text=Removed", noisy - worst, "Removed by hard (no. 2)"),
        (page.keyboard.press, "ArrowUp", noisy - best, "Removed by hard (no. 1)"),
        (page.keyboard.press, "c", clean, "Clean reference"),
        (page.keyboard.press, "2", worst, "Output of hard (no. 2)"),
    ]
    for act, target, sound, caption in steps:
        act(target)
        assert errors(record(page, 0.3), sound).max() < TOLERANCE, target
        expect(page.locator(".heard figcaption")).to_have_text(caption)
    expect(page.locator("#command")).to_contain_text("--beta 0.2 ")
    page.keyboard.press("Space")
    assert not record(page).any()


def test_switching_while_playing_skips_no_sample(visit):
    """With --beta 0 the output is the input, so a slip of one sample would show in the noise."""
    write_pair("noisy.wav", frames=3 * RATE)
    page = visit("noisy.wav", "--penalty", "soft", "--beta", "0", before=TAP)
    page.keyboard.press("Space")
    heard = record(page, 1, keys="ioi")
    # A busy machine may start a cross-fade late, but what follows it must be in step.
    assert np.mean(errors(heard, samples("noisy.wav")) < TOLERANCE) > 0.9
    expect(page.locator(".heard figcaption")).to_have_text("Input")


def test_a_click_or_a_key_moves_the_position_switching_keeps_it_and_a_drag_loops(visit):
    write_pair("noisy.wav", frames=4 * RATE)
    page = visit("noisy.wav", "--penalty", "soft,hard", before=TAP)
    box = page.locator(".spectrogram").first.bounding_box()
    across, down = lambda share: box["x"] + share * box["width"], box["y"] + 50
    page.mouse.click(across(0.25), down)
    for key in ("ArrowRight", "r", "2", "i"):
        page.keyboard.press(key)
    assert position(page) == pytest.approx(2, abs=0.01)

    page.mouse.move(across(0.75), down)
    page.mouse.down()
    page.mouse.move(across(0.8), down)
    page.mouse.up()
    page.click("#play")
    heard = record(page, 0.5)
    assert 2.99 < position(page) < 3.21
    lag = 1500 + np.argmin([np.abs(heard[lag : lag + 500] - heard[:500]).max() for lag in range(1500, 1700)])
    np.testing.assert_allclose(heard[lag:], heard[:-lag], atol=TOLERANCE)
    page.click("#unloop")
    expect(page.locator("#loop-hint")).to_be_visible()


def test_spectrograms_share_one_colour_scale(visit):
    soundfile.write("noisy.wav", np.random.default_rng(0).normal(0, 0.1, RATE), RATE)
    page = visit("noisy.wav", "--transform", "none", "--penalty", "soft", "--beta", "99", "--reduce", "20")
    brightness = """(canvases) => canvases.map((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.reduce((sum, value, i) => sum + (i % 4 < 3 ? value : 0), 0) / data.length;
    })"""
    before, after, removed = page.locator(".spectrogram canvas").evaluate_all(brightness)
    assert after < 0.8 * before
    assert 0.9 * before < removed < before


def test_a_long_file_gives_the_stretch_that_changed_most_or_the_one_asked_for_and_says_so(visit):
    sound = np.random.default_rng(0).normal(0, 0.01, (70 * 1000, 3))
    sound[45_000:65_000] *= 10
    soundfile.write("long.wav", sound, 1000)
    page = visit("long.wav", "--penalty", "soft")
    expect(page.locator("#notes")).to_contain_text(re.compile("excerpt, 0:45.0 to 1:05.0.*first 2 of 3 channels"))
    page.click("#play")
    expect(page.locator("#clock")).not_to_have_text("0:45.0 / 1:05.0")
    expect(visit("long.wav", "--penalty", "soft", "--excerpt", "61.5").locator("#clock")).to_have_text(
        "1:01.5 / 1:10.0"
    )


def test_a_name_stays_text_and_the_page_fits_a_phone_without_matplotlib(visit, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    name = "<img src=x onerror=alert(1)><!--<script>$data&amp;\"'録" + "音" * 40 + ".wav"
    write_pair(name)
    page = visit(name, viewport={"width": 360, "height": 700}, has_touch=True, is_mobile=True)
    expect(page.locator("h1")).to_have_text(name)
    assert page.title().startswith(name)
    assert shlex.split(page.text_content("#command"))[2] == name
    assert page.locator("img").count() == 0
    assert page.locator(".result svg .branch[d^=M]").count() == 5
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    expect(page.locator("#ranked-by")).to_have_text("not ranked: judge by ear")
    expect(page.locator("#versions >> text=Clean")).to_be_hidden()
    assert not re.search(r"https?://(?!www\.w3\.org/2000/svg)", Path("page.html").read_text("utf-8"))


def test_limits_on_attenuation_are_listed_by_name_with_their_commands(visit):
    write_pair("noisy.wav")
    page = visit("noisy.wav", "--reduce", "6,12,20")
    expect(page.locator(".result .label b")).to_have_text([f"reduce {limit} dB" for limit in (6, 12, 20)])
    page.keyboard.press("2")
    expect(page.locator("#command")).to_have_text("denoise run noisy.wav --reduce 12")


@pytest.mark.parametrize("sound", [[0.0], [np.nan, 3.0, np.inf, -1.0] * 300], ids=len)
def test_odd_audio_still_plays(visit, sound):
    soundfile.write("odd.wav", np.array(sound), 192_000, subtype="FLOAT")
    page = visit("odd.wav", "--penalty", "firm", before=TAP)
    page.click("#play")
    assert np.abs(record(page)).max() <= 1.001
