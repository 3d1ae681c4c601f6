"""Everyone who speaks stays, and a recording is treated evenly from end to end and from channel to channel."""

import numpy as np
import pytest
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

from denoise_cli import denoise
from tests.material import RATE, coloured, gain, level, music, noisy, speech, white

MODES = [{}, {"keep": "voice"}, {"keep": "all"}, {"dereverb": True}]
#: The edges of the bands in which reductions are compared, in Hz.
EDGES = (300, 2000, 5000, 7500)


def reductions(before, after):
    """In dB, up to 20, by second and band."""
    seconds = (x[: len(x) // RATE * RATE].reshape(-1, RATE) * np.hanning(RATE) for x in (before, after))
    was, left = (np.add.reduceat(np.abs(np.fft.rfft(x)) ** 2, EDGES, axis=1)[:, :-1] + 1e-20 for x in seconds)
    return np.clip(10 * np.log10(was / left), 0, 20)


def across_the_room():
    """Another voice: the same speech, a fifth higher, and mostly reflections."""
    time = np.arange(RATE // 2) / RATE
    response = 0.04 * white(len(time), 7) * 1e-3 ** (time / 0.35)
    response[0] = 1
    voice = fftconvolve(resample_poly(speech(), 2, 3)[: 3 * RATE], response)[: 3 * RATE]
    return voice * speech().std() / voice.std()


@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("db", [12, 24])
def test_a_quiet_second_talker_stays(db, mode):
    far = across_the_room() * 10 ** (-db / 20)
    clean, turn = np.r_[speech(5), far, speech(5)], slice(5 * RATE, 8 * RATE)
    recorded = clean + 0.25 * far.std() * white(len(clean))
    after = denoise(recorded, RATE, **mode).samples
    assert level(after[turn]) > level(far) - 2
    if "dereverb" not in mode:
        assert gain(clean[turn], recorded[turn], after[turn]) > 2


def programme():
    parts = speech(), music() * speech().std() / music().std(), 0.3 * speech()
    return noisy(np.resize(np.concatenate(parts), 45 * RATE), 15)


@pytest.mark.parametrize("mode", MODES[:3], ids=str)
def test_where_a_recording_starts_does_not_change_what_is_done_to_it(mode):
    recorded, cut = programme(), round(4.7 * RATE)
    whole, rest = denoise(recorded, RATE, **mode).samples[cut:], denoise(recorded[cut:], RATE, **mode).samples
    apart = np.abs(reductions(recorded[cut:], whole) - reductions(recorded[cut:], rest))
    assert np.quantile(apart[2:], 0.95) < 1.5


def whistles(seconds):
    time = np.arange(seconds * RATE) / RATE
    since = time % 0.7
    return np.exp(-(((since - 0.1) / 0.04) ** 2)) * np.sin(2 * np.pi * (4200 - 3000 * since) * since)


@pytest.mark.parametrize("keep", ["auto", "all"])
@pytest.mark.parametrize("seconds", [12, 30])
@pytest.mark.parametrize("ends", ["short fade", "long fade", "fade from silence", "silence"])
def test_fades_and_silence_are_not_the_noise_floor(ends, seconds, keep):
    recorded = noisy(whistles(seconds), 5)
    time = np.arange(len(recorded)) / RATE
    inward = np.minimum(time, time[::-1])
    envelope = {
        "short fade": inward**2,
        "long fade": inward / 3,
        "fade from silence": (inward - 1) / 1.5,
        "silence": 1.0 * (inward > 2),
    }[ends].clip(0, 1)
    plain, faded = (reductions(x, denoise(x, RATE, keep=keep).samples)[3:-3] for x in (recorded, recorded * envelope))
    assert plain[:, 0].min() > 15
    assert np.abs(plain - faded).max() < 3


def test_gated_pauses_are_not_the_noise_floor():
    recorded = noisy(whistles(24), 5)
    is_open = np.arange(len(recorded)) / RATE % 3 < 2.3
    gated = recorded * np.convolve(is_open, np.ones(800) / 800, "same")
    assert reductions(gated, denoise(gated, RATE, keep="all").samples)[:, 0].min() > 15


@pytest.mark.parametrize(("keep", "swell"), [("auto", 0.3), ("all", 0)])
def test_a_noise_clip_gives_a_steady_reduction_from_end_to_end(keep, swell):
    """Above 5 kHz there is only noise. It may swell as a disc's does, but --keep all removes only what is steady."""
    clean = sosfilt(butter(16, 3000, fs=RATE, output="sos"), programme())
    time = np.arange(len(clean) + 2 * RATE) / RATE
    clip, noise = np.split(0.2 * clean.std() * white(len(time), 3) * (1 + swell * np.sin(8 * time)), [2 * RATE])
    after = denoise(clean + noise, RATE, keep=keep, noise_clip=clip).samples
    assert reductions(clean + noise, after)[:, -1].min() > 17


@pytest.mark.parametrize("aim", [(1, 0.25, 0.17, 0.95), (1, -0.9, 0.1, -0.4), (0.1, 0.1, 1, 0, 0.05, 0.05)], ids=str)
def test_together_gives_all_channels_of_a_sound_one_gain(aim):
    clean = speech()[:, None] * np.array(aim)
    recorded = clean + 0.5 * speech().std() * white(clean.shape)
    after, report = denoise(recorded, RATE, together=True)
    assert np.allclose(speech() @ after / (speech() @ after[:, np.argmax(aim)]), aim, atol=0.015)
    assert gain(clean, recorded, after) > 8
    assert report.warnings == ()


def test_together_passes_no_sample_from_one_channel_of_a_sound_to_another():
    recorded = np.c_[noisy(speech(), 10), 1e-3 * speech().std() * white((len(speech()), 2), 4)]
    after = denoise(recorded, RATE, together=True).samples
    assert np.all(after[:, 1:].std(axis=0) < recorded[:, 1:].std(axis=0))


def advises_keep_voice(recorded):
    return any("--keep voice" in warning for warning in denoise(recorded, RATE).report.warnings)


def test_keep_voice_is_not_advised_where_it_would_take_most_of_the_recording():
    tune = np.resize(music(), 30 * RATE) * speech().std() / music().std()
    tune[: len(speech())] = speech() + 0.4 * tune[: len(speech())]
    assert advises_keep_voice(noisy(tune[: len(speech())], 25))
    assert not advises_keep_voice(noisy(tune, 25))


def test_keep_voice_is_advised_just_where_it_would_take_what_was_kept_beside_a_voice():
    for seed in range(3):
        gust = coloured(3 * RATE, 0.99, seed) * np.hanning(3 * RATE) ** seed
        recorded = noisy(np.r_[speech(4), gust * speech().std() / gust.std(), speech(4)], 30)
        usual, voice = (denoise(recorded, RATE, keep=keep).samples for keep in ("auto", "voice"))
        taken = 1 - (voice @ voice) / (usual @ usual)
        assert advises_keep_voice(recorded) if taken > 0.06 else taken > 0.015 or not advises_keep_voice(recorded)
