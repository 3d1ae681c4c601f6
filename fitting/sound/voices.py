"""People other than one near talker: a talker across the room, and laughter, cries and breaths. All are wanted."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import istft, stft

from denoise_cli.streaming.stream import Array
from fitting.sound import wanted
from fitting.sound.augmenter import Augmenter


def turns(augmenter: Augmenter) -> Array:
    """A gain for each sample that is 1 during a turn or two, from one word to a long sentence."""
    gain = np.zeros(augmenter.length, np.float32)
    for _ in range(augmenter.count(1, 1 + int(augmenter.seconds / 5))):
        length = augmenter.log_between(0.6, min(0.7 * augmenter.seconds, 7))
        start = augmenter.between(-0.2 * length, augmenter.seconds - 0.8 * length)
        gain = np.maximum(gain, np.minimum(augmenter.time - start, start + length - augmenter.time) / 0.04)
    return np.minimum(gain, 1)


def distant(augmenter: Augmenter) -> Array:
    """Speech that has lost treble on its way, or bass to a small microphone."""
    voice = augmenter.take(wanted.speech) / (1 + (augmenter.hertz / augmenter.log_between(800, 20000)) ** 2) ** 0.5
    return augmenter.unit(voice * augmenter.highpass(augmenter.log_between(30, 250)))


def human(augmenter: Augmenter) -> Array:
    """Any sound of the mouth and throat, breaths too."""
    if augmenter.chance(0.3):
        return _recorded(augmenter, "human")
    return augmenter.pick({vocal: 5, _panting: 3, _wheezing: 2})(augmenter)


def vocal(augmenter: Augmenter) -> Array:
    """Those with words or some voice in them, which --keep voice keeps too."""
    if augmenter.chance(0.35):
        return _recorded(augmenter, "voiced human")
    return augmenter.pick({_laughter: 5, _chuckle: 3, _shout: 2, _whisper: 3})(augmenter)


def _recorded(augmenter: Augmenter, kind: str) -> Array:
    return _coloured(augmenter, augmenter.excerpt(kind, 0.45))


def _coloured(augmenter: Augmenter, sound: Array) -> Array:
    return augmenter.unit(
        sound * augmenter.curve(3, 9, augmenter.between(-1.5, 1.5)) * augmenter.highpass(augmenter.between(50, 140))
    )


def _bouts(augmenter: Augmenter) -> tuple[Array, Array]:
    """Laughter's rhythm, four to seven bursts a second: its loudness at each sample, and how far a burst has gone."""
    pace = augmenter.between(3.8, 7) * augmenter.swell(1)
    place = (np.cumsum(pace, dtype=float) / augmenter.rate % 1).astype(np.float32) / augmenter.between(0.4, 0.9)
    bursts = np.sin(np.pi * np.minimum(place, 1) ** augmenter.between(0.4, 1)).clip(0) ** augmenter.between(0.7, 2)
    bout = (
        (augmenter.time + augmenter.between(0, 3)) / augmenter.between(1, 3.5) % 1 / augmenter.between(0.6, 1)
    ).clip(0, 1)
    return bursts * (1 - bout**2) * augmenter.swell(4), np.minimum(place, 1)


def _laughter(augmenter: Augmenter) -> Array:
    """Made up, since little of it is freely licensed: bursts of falling pitch on one vowel, with much breath."""
    loudness, place = _bouts(augmenter)
    pitch = augmenter.log_between(140, 650) * augmenter.swell(1.5) * 2 ** (augmenter.between(-0.5, 0.15) * place)
    pitch *= 1 + augmenter.between(0, 0.04) * np.sin(augmenter.between(200, 600) * augmenter.time)
    tone = augmenter.spectrum(
        wanted.tone(augmenter, pitch, np.arange(1, 61) ** -augmenter.between(0.6, 2.2)) * loudness
    )
    air = (
        augmenter.white()
        * augmenter.highpass(augmenter.between(200, 600))
        / (1 + augmenter.hertz / augmenter.between(1500, 6000))
    )
    air = augmenter.shaped(
        air, np.roll(loudness, -round(augmenter.between(0, 0.04) * augmenter.rate)) ** augmenter.between(0.4, 1)
    )
    return _coloured(augmenter, (tone + air * augmenter.gain(-20, 10)) * _open_mouth(augmenter))


def _panting(augmenter: Augmenter) -> Array:
    """Breaths out and in by turns, from slow and heavy to quick."""
    phase = 2 * np.pi * np.cumsum(augmenter.log_between(0.5, 3.2) * augmenter.swell(1), dtype=float) / augmenter.rate
    sound = np.zeros_like(augmenter.white())
    for way, gain in ((1, 1.0), (-1, augmenter.gain(-18, 0))):
        air = augmenter.white() * _open_mouth(augmenter) * augmenter.curve(augmenter.between(2, 6), 60)
        air = (
            air * augmenter.highpass(augmenter.between(150, 700)) / (1 + augmenter.hertz / augmenter.between(2e3, 9e3))
        )
        loudness = (way * np.sin(phase) - augmenter.between(0, 0.3)).clip(0) ** augmenter.between(0.5, 1.5)
        sound += augmenter.shaped(air, loudness * augmenter.swell(3)) * gain
    return _coloured(augmenter, sound)


def _wheezing(augmenter: Augmenter) -> Array:
    """Laughter or gasps with no voice left: quick puffs of bright air, and a whistle in the throat with some."""
    loudness, place = _bouts(augmenter)
    loudness = loudness + augmenter.between(0, 0.4) * augmenter.swell(6)
    air = augmenter.white() * augmenter.highpass(augmenter.log_between(500, 4000)) * augmenter.curve(5, 40)
    pitch = augmenter.log_between(700, 3000) * augmenter.swell(2) * 2 ** (augmenter.between(-0.4, 0.4) * place)
    whistle = wanted.tone(augmenter, pitch, np.arange(1, 5) ** -augmenter.between(1, 4)) * augmenter.swell(8)
    whistle = augmenter.unit(augmenter.spectrum(whistle * loudness**2)) * augmenter.gain(-24, 0)
    return _coloured(augmenter, augmenter.unit(augmenter.shaped(air, loudness)) + whistle)


def _open_mouth(augmenter: Augmenter) -> Array:
    """The resonances of an open vowel."""
    centres = (augmenter.between(500, 1100), augmenter.between(1100, 2200), augmenter.between(2400, 3500), 4300)
    return 0.06 + np.sum([1 / (1 + ((augmenter.hertz - one) / (70 + one / 16)) ** 2) for one in centres], axis=0)


def _chuckle(augmenter: Augmenter) -> Array:
    """A recorded voice, cut into laughter's rhythm."""
    voice = augmenter.excerpt(augmenter.pick({"voiced human": 1, "speech": 1}), 0.6)
    return _coloured(augmenter, augmenter.shaped(voice, _bouts(augmenter)[0]))


def _whisper(augmenter: Augmenter) -> Array:
    """A recorded voice's vowels and consonants, with breath in place of its pitch."""
    voice, frame = augmenter.samples(augmenter.excerpt("speech", 0.25)), round(0.016 * augmenter.rate)
    words, air = (stft(one, nperseg=frame)[2] for one in (voice, augmenter.samples(augmenter.white())))
    # Five bins span 300 Hz, which hides the harmonics and keeps the resonances.
    envelope = uniform_filter1d(np.abs(words), 5, axis=0).clip(0) ** augmenter.between(0.7, 1)
    whisper = augmenter.spectrum(istft(air * envelope, nperseg=frame)[1][: len(voice)])
    return _coloured(augmenter, whisper * augmenter.highpass(augmenter.between(350, 900)))


def _shout(augmenter: Augmenter) -> Array:
    """Speech that is higher, as a child's is, and may be harsh."""
    samples = augmenter.samples(augmenter.excerpt("speech", 0.25, higher=augmenter.between(0.2, 0.7)))
    return _coloured(
        augmenter, augmenter.spectrum(np.tanh(samples * (augmenter.log_between(0.05, 1.5) / (samples.std() + 1e-12))))
    )
