"""What is heard together, and which part of it is wanted in each mode. Only this tells the model's modes apart."""

from typing import NamedTuple

import numpy as np

from denoise_cli.methods.sound.features import Mode
from denoise_cli.streaming.stream import Array
from fitting.sound import noises, voices, wanted
from fitting.sound.augmenter import Augmenter
from fitting.sound.rooms import room

#: The odds of each range of SNR in dB. Faint noise and none at all are what teach the model to do no harm.
Odds = dict[tuple[int, int], int]
NONE = (90, 90)
SPEECH_SNRS = {(-3, 20): 73, (18, 34): 22, NONE: 5}
QUIET_VOICE_SNRS = {(2, 22): 85, (20, 34): 10, NONE: 5}
MUSIC_SNRS = {(6, 20): 53, (20, 34): 36, (34, 46): 3, NONE: 10, (-6, 6): 6, (-50, -20): 2}
DISC_SNRS = {(4, 20): 62, (18, 32): 33, NONE: 5}
PROGRAMME_SNRS = {(6, 20): 32, (18, 36): 60, NONE: 8}
ROOM_SNRS = {(2, 18): 50, (18, 45): 43, NONE: 7}


class Scene(NamedTuple):
    noise: Array
    #: What is wanted: people's voices, and any other sound. Singing is another sound.
    speech: Array | None = None
    other: Array | None = None
    #: A room's tail that is to be removed. Unlike the noise, a clip cannot show it.
    echo: Array | float = 0.0
    #: Whether the model is given a clip of the noise, and the quiet floor of a long file.
    has_clip: bool = False
    is_long: bool = False
    clip_may_mislead: bool = True


class Voice(NamedTuple):
    """What is to stay of a voice in a room, and its tail if that is to go."""

    kept: Array
    echo: Array


def talk(augmenter: Augmenter, mode: Mode) -> Scene:
    """With --dereverb, most of the voices are in rooms, and some are dry already."""
    voice = _voice(augmenter, mode, 0.87 if mode.dereverb else 0.2)
    return _scene(
        augmenter, _noise(augmenter, _under_voice(augmenter, mode), ROOM_SNRS if mode.dereverb else SPEECH_SNRS), voice
    )


def passing_noise(augmenter: Augmenter, mode: Mode) -> Scene:
    """A noise starts or stops, while a voice goes on or pauses."""
    noise = _noise(augmenter, augmenter.faded(augmenter.take(noises.under_speech), augmenter.stretch()), {(4, 22): 1})
    noise += _noise(augmenter, augmenter.take(noises.steady), {(22, 45): 3, NONE: 2})
    return _scene(augmenter, noise, _voice(augmenter, mode, 0.4))


def talkers(augmenter: Augmenter, mode: Mode) -> Scene:
    """A second talker is further from the microphone. They take turns with the first, or speak over them."""
    gain = augmenter.gain(-29, -3)
    if augmenter.chance(0.2):  # Nobody is near.
        near = _in_room(augmenter, augmenter.take(voices.distant), mode, augmenter.gain(0, 6))
    else:
        near = _voice(augmenter, mode)
    far = augmenter.take(voices.distant)
    return _with_second(augmenter, mode, near, _in_room(augmenter, far, mode, augmenter.gain(-3, 6), 0.85), gain)


def human(augmenter: Augmenter, mode: Mode) -> Scene:
    """A laugh, a cry or a breath between words. With --keep voice the model is not told what to do with breaths."""
    sound = _in_room(augmenter, augmenter.take(voices.vocal if mode.keep == "voice" else voices.human), mode, odds=0.4)
    if augmenter.chance(0.15):
        return _scene(augmenter, _noise(augmenter, augmenter.take(noises.steady), QUIET_VOICE_SNRS), sound)
    return _with_second(augmenter, mode, _voice(augmenter, mode), sound, augmenter.gain(-20, 4))


def music(augmenter: Augmenter, mode: Mode) -> Scene:
    sound, has_clip = augmenter.take(wanted.music if augmenter.chance(0.8) else wanted.effect), augmenter.chance(0.25)
    noise = augmenter.take(noises.under_speech if has_clip and augmenter.chance(0.3) else noises.under_music)
    return _scene(augmenter, _noise(augmenter, noise, MUSIC_SNRS), other=sound)._replace(has_clip=has_clip)


def lone_tone(augmenter: Augmenter, mode: Mode) -> Scene:
    """A test tone, anywhere in the band. Only beside a voice is it a whine to remove."""
    hertz = augmenter.between(300, 0.46 * augmenter.rate) if augmenter.chance(0.6) else augmenter.log_between(35, 300)
    sound = augmenter.spectrum(np.sin(2 * np.pi * hertz / augmenter.rate * np.arange(augmenter.length)))
    return _scene(augmenter, _noise(augmenter, augmenter.take(noises.steady), {(0, 30): 1}), other=sound)


def disc(augmenter: Augmenter, mode: Mode) -> Scene:
    """An old disc or cylinder. Its music or speech fills a narrow band, and its surface noise a wide one."""
    band = augmenter.highpass(augmenter.log_between(60, 320))
    band = band / (1 + (augmenter.hertz / augmenter.log_between(2200, 8000)) ** augmenter.pick({4: 1, 6: 2, 12: 1}))
    band = band * augmenter.curve(augmenter.between(0, 5), 24)  # A horn's resonances.
    is_speech = augmenter.chance(0.15)
    sound = augmenter.unit(augmenter.take(wanted.speech if is_speech else wanted.music) * band)
    noise = augmenter.take(noises.worn_surface if augmenter.chance(0.55) else noises.surface)
    if augmenter.chance(0.4):  # A worn groove rasps most where it is loud.
        power = augmenter.frame_power(sound, round(augmenter.seconds * 20))
        rasp = (0.2 + power / (power.mean() + 1e-30)) ** augmenter.between(0.15, 0.6)
        noise = augmenter.shaped(noise, np.interp(augmenter.time * 20 - 0.5, np.arange(len(rasp)), rasp))
    noise = _noise(augmenter, noise, DISC_SNRS)
    if is_speech:
        return _scene(augmenter, noise, _in_room(augmenter, sound, mode, odds=0.3))
    return _scene(augmenter, noise, other=sound)


def rain_with_clip(augmenter: Augmenter, mode: Mode) -> Scene:
    """Unless the user keeps all, only a clip of the noise can show that a sound like noise is wanted."""
    noise = _noise(augmenter, augmenter.take(noises.under_music), {(20, 40): 1})
    return Scene(noise, other=augmenter.take(wanted.like_noise), has_clip=True, clip_may_mislead=False)


def talk_over_music(augmenter: Augmenter, mode: Mode) -> Scene:
    """From a faint bed to a band. With a voice's noises under it, the model would learn to take the drums out."""
    voice = _voice(augmenter, Mode()).kept  # Over music it keeps its room.
    if augmenter.chance(0.25):
        voice = augmenter.reverberant(voice, 2, 0)
    if augmenter.chance(0.17):
        bed = augmenter.take(wanted.held_chord) * augmenter.gain(-12, 4)
    else:
        bed = augmenter.take(wanted.backing) * augmenter.gain(-20, 9)
    scale = np.float32(len(voice) ** 0.5 / np.linalg.norm(voice + bed))
    noise = _noise(augmenter, augmenter.take(noises.under_music), MUSIC_SNRS)
    return _scene(augmenter, noise, Voice(voice * scale, 0 * voice), bed * scale)


def programme(augmenter: Augmenter, mode: Mode) -> Scene:
    """Speech and music take turns over one noise."""
    voice, sound = _in_turns(augmenter, mode, augmenter.take(wanted.music if augmenter.chance(0.93) else wanted.effect))
    noise = augmenter.take(noises.under_music if augmenter.chance(0.85) else noises.under_speech)
    return _scene(augmenter, _noise(augmenter, noise, PROGRAMME_SNRS), voice, sound)


def everything(augmenter: Augmenter, mode: Mode) -> Scene:
    """--keep all: only the steady noise is to go."""
    has_clip, is_long = augmenter.chance(0.4), augmenter.chance(0.6)
    sound = augmenter.take(noises.clatter if augmenter.chance(0.8) else wanted.music)
    if not (has_clip or is_long):  # Without a pause, nothing would tell it from the noise.
        sound = augmenter.faded(sound, augmenter.stretch())
    voice = None
    if augmenter.chance(0.4):
        voice, sound = _in_turns(augmenter, mode, sound)
    elif augmenter.chance(0.6):
        voice, sound = _voice(augmenter, mode), sound * augmenter.gain(-16, 3) * augmenter.chance(0.7)
    scene = _scene(augmenter, _noise(augmenter, augmenter.take(noises.steady), PROGRAMME_SNRS), voice, sound)
    return scene._replace(has_clip=has_clip, is_long=is_long, clip_may_mislead=False)


def voice_from_music(augmenter: Augmenter, mode: Mode) -> Scene:
    noise = _noise(augmenter, augmenter.take(wanted.music), {(-2, 16): 85, (16, 28): 15})
    if augmenter.chance(0.25):
        noise += _noise(augmenter, augmenter.take(noises.under_speech), {(8, 34): 1})
    return _scene(augmenter, noise, _voice(augmenter, mode))


def voice_from_programme(augmenter: Augmenter, mode: Mode) -> Scene:
    """The music goes where it is alone too, even if that leaves next to nothing."""
    sound = augmenter.take(augmenter.pick({wanted.music: 60, wanted.solo: 25, noises.clatter: 15}))
    voice, sound = _in_turns(augmenter, mode, sound)
    if augmenter.chance(0.2):
        gain = augmenter.gain(-60, -45)
        voice, sound = Voice(voice.kept * gain, voice.echo * gain), augmenter.take(wanted.music)
    return _scene(augmenter, sound + _noise(augmenter, augmenter.take(noises.under_music), PROGRAMME_SNRS), voice)


def _scene(augmenter: Augmenter, noise: Array, voice: Voice | None = None, other: Array | None = None) -> Scene:
    speech, echo = voice or (None, 0.0)
    return Scene(noise, speech, other, echo, has_clip=augmenter.chance(0.16), is_long=augmenter.chance(0.5))


def _noise(augmenter: Augmenter, noise: Array, snrs: Odds) -> Array:
    return noise / augmenter.gain(*augmenter.pick(snrs))


def _under_voice(augmenter: Augmenter, mode: Mode) -> Array:
    return augmenter.take(noises.steady if mode.keep == "all" else noises.under_speech)


def _voice(augmenter: Augmenter, mode: Mode, odds: float = 0.2) -> Voice:
    """`odds` are those of a room. With --dereverb they are at least even."""
    return _in_room(augmenter, augmenter.take(wanted.speech), mode, odds=max(odds, 0.5 * mode.dereverb))


def _in_room(augmenter: Augmenter, sound: Array, mode: Mode, wetter: float = 1, odds: float = 1) -> Voice:
    """As loud as it was. `wetter` is a gain for the tail."""
    if not augmenter.chance(odds):
        return Voice(sound, 0 * sound)
    early, tail = sound * augmenter.take(room)
    tail *= wetter
    scale = np.linalg.norm(sound) / (np.linalg.norm(early + tail) + np.float32(1e-12))
    return Voice(early * scale, tail * scale) if mode.dereverb else Voice((early + tail) * scale, 0 * sound)


def _faded(augmenter: Augmenter, voice: Voice, envelope: Array) -> Voice:
    return Voice(*(augmenter.faded(part, envelope) if part.any() else part for part in voice))


def _with_second(augmenter: Augmenter, mode: Mode, first: Voice, second: Voice, gain: float) -> Scene:
    """The noise lies under the second voice, which is `gain` times as loud as the first."""
    turn = voices.turns(augmenter)
    if augmenter.chance(0.9):
        first = _faded(augmenter, first, 1 - turn)
    second = _faded(augmenter, second, gain * turn)
    noise = augmenter.take(noises.steady) if augmenter.chance(0.5) else _under_voice(augmenter, mode)
    noise = _noise(augmenter, noise, QUIET_VOICE_SNRS) * min(gain, 1)
    return _scene(augmenter, noise, Voice(first.kept + second.kept, first.echo + second.echo))


def _in_turns(augmenter: Augmenter, mode: Mode, sound: Array) -> tuple[Voice, Array]:
    """A voice and the sound, each in the other's absence. The sound may go on faintly under the voice."""
    turn = augmenter.stretch()
    turn = 1 - turn if augmenter.chance(0.35) else turn
    bed = augmenter.gain(-24, -8) if augmenter.chance(0.2) else 0
    sound = augmenter.faded(sound, turn + bed * (1 - turn)) * augmenter.gain(-9, 6)
    return _faded(augmenter, _voice(augmenter, mode), 1 - turn), sound
