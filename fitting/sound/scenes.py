"""What is heard together, and which part of it is wanted. This is all that tells the modes of the model apart."""

from typing import NamedTuple

import numpy as np

from denoise_cli.streaming.stream import Array
from fitting.sound import noises, wanted
from fitting.sound.rooms import room
from fitting.sound.studio import Studio

#: The odds of each range of SNR in dB. Faint noise and none at all are what teach the model to do no harm.
Odds = dict[tuple[int, int], int]
NONE = (90, 90)
SPEECH_SNRS = {(-3, 20): 73, (18, 34): 22, NONE: 5}
MUSIC_SNRS = {(6, 20): 53, (20, 34): 36, (34, 46): 3, NONE: 10, (-6, 6): 6, (-50, -20): 2}
PROGRAMME_SNRS = {(6, 20): 32, (18, 36): 60, NONE: 8}
ROOM_SNRS = {(2, 18): 50, (18, 45): 43, NONE: 7}


class Scene(NamedTuple):
    noise: Array
    #: What is wanted: speech, and any other sound.
    speech: Array | None = None
    other: Array | None = None
    #: A room's tail that is to be removed. Unlike the noise, a clip cannot show it.
    echo: Array | float = 0.0
    #: Whether the model is given a clip of the noise, the quiet floor of a long file, and its switch.
    has_clip: bool = False
    is_long: bool = False
    switch: bool = False
    clip_may_mislead: bool = True
    #: Whether there is a voice and nothing else to keep.
    is_speech: bool = False


def talk(studio: Studio) -> Scene:
    noise = _noise(studio, studio.take(noises.under_speech), SPEECH_SNRS)
    return _scene(studio, noise, speech=_voice(studio), is_speech=True)


def passing_noise(studio: Studio) -> Scene:
    """A noise starts or stops, while a voice goes on or pauses."""
    noise = _noise(studio, studio.faded(studio.take(noises.under_speech), studio.stretch()), {(4, 22): 1})
    noise += _noise(studio, studio.take(noises.steady), {(22, 45): 3, NONE: 2})
    return _scene(studio, noise, speech=_voice(studio), is_speech=True)


def music(studio: Studio) -> Scene:
    sound, has_clip = studio.take(wanted.music if studio.chance(0.8) else wanted.effect), studio.chance(0.25)
    noise = studio.take(noises.under_speech if has_clip and studio.chance(0.3) else noises.under_music)
    return _scene(studio, _noise(studio, noise, MUSIC_SNRS), other=sound)._replace(has_clip=has_clip)


def rain_with_clip(studio: Studio) -> Scene:
    """Unless the user keeps all, only a clip of the noise can show that a sound like noise is wanted."""
    noise = _noise(studio, studio.take(noises.under_music), {(20, 40): 1})
    return Scene(noise, other=studio.take(wanted.like_noise), has_clip=True, clip_may_mislead=False)


def talk_over_music(studio: Studio) -> Scene:
    """From a faint bed to a band. With a voice's noises under it, the model would learn to take the drums out."""
    voice = _voice(studio)
    if studio.chance(0.25):  # It stands in for singing, of which there is little to fit on.
        voice = studio.reverberant(voice, 2, 0)
    if studio.chance(0.17):
        bed = studio.take(wanted.held_chord) * studio.gain(-12, 4)
    else:
        bed = studio.take(wanted.backing) * studio.gain(-20, 9)
    scale = np.float32(len(voice) ** 0.5 / np.linalg.norm(voice + bed))
    noise = _noise(studio, studio.take(noises.under_music), MUSIC_SNRS)
    return _scene(studio, noise, speech=voice * scale, other=bed * scale)


def programme(studio: Studio) -> Scene:
    """Speech and music take turns over one noise."""
    voice, sound = _in_turns(studio, studio.take(wanted.music if studio.chance(0.93) else wanted.effect))
    noise = studio.take(noises.under_music if studio.chance(0.85) else noises.under_speech)
    return _scene(studio, _noise(studio, noise, PROGRAMME_SNRS), speech=voice, other=sound)


def everything(studio: Studio) -> Scene:
    """--keep all: only the steady noise is to go."""
    has_clip, is_long = studio.chance(0.4), studio.chance(0.6)
    sound = studio.take(noises.clatter if studio.chance(0.8) else wanted.music)
    if not (has_clip or is_long):  # Without a pause, nothing would tell it from the noise.
        sound = studio.faded(sound, studio.stretch())
    voice = None
    if studio.chance(0.4):
        voice, sound = _in_turns(studio, sound)
    elif studio.chance(0.6):
        voice, sound = _voice(studio), sound * studio.gain(-16, 3) * studio.chance(0.7)
    noise = _noise(studio, studio.take(noises.steady), PROGRAMME_SNRS)
    return Scene(noise, voice, sound, has_clip=has_clip, is_long=is_long, switch=True, clip_may_mislead=False)


def voice_from_music(studio: Studio) -> Scene:
    noise = _noise(studio, studio.take(wanted.music), {(-2, 16): 85, (16, 28): 15})
    if studio.chance(0.25):
        noise += _noise(studio, studio.take(noises.under_speech), {(8, 34): 1})
    return _scene(studio, noise, speech=_voice(studio), is_speech=True)


def voice_from_programme(studio: Studio) -> Scene:
    """The music goes where it is alone too, even if that leaves next to nothing."""
    voice, sound = _in_turns(studio, studio.take(wanted.music if studio.chance(0.8) else noises.clatter))
    if studio.chance(0.2):
        voice, sound = _voice(studio) * studio.gain(-60, -40), studio.take(wanted.music)
    return _scene(studio, sound + _noise(studio, studio.take(noises.under_music), PROGRAMME_SNRS), speech=voice)


def voice_from_room(studio: Studio) -> Scene:
    """--dereverb. Some of the voices are dry already."""
    voice, echo = studio.take(wanted.speech), np.float32(0)
    if studio.chance(0.87):
        voice, echo = _in_room(studio, voice)
    noise = _noise(studio, studio.take(noises.under_speech if studio.chance(0.87) else wanted.music), ROOM_SNRS)
    return _scene(studio, noise, speech=voice, is_speech=True)._replace(echo=echo, switch=True)


def _scene(
    studio: Studio, noise: Array, speech: Array | None = None, other: Array | None = None, is_speech: bool = False
) -> Scene:
    return Scene(noise, speech, other, has_clip=studio.chance(0.16), is_long=studio.chance(0.5), is_speech=is_speech)


def _noise(studio: Studio, noise: Array, snrs: Odds) -> Array:
    return noise / studio.gain(*studio.pick(snrs))


def _voice(studio: Studio) -> Array:
    """With its room, if it has one."""
    voice = studio.take(wanted.speech)
    return np.add(*_in_room(studio, voice)) if studio.chance(0.2) else voice


def _in_room(studio: Studio, voice: Array) -> tuple[Array, Array]:
    """The early sound and the tail, which together are as loud as the voice was."""
    early, tail = voice * studio.take(room)
    scale = np.linalg.norm(voice) / (np.linalg.norm(early + tail) + np.float32(1e-12))
    return early * scale, tail * scale


def _in_turns(studio: Studio, sound: Array) -> tuple[Array, Array]:
    """A voice and the sound, each in the other's absence. The sound may go on faintly under the voice."""
    turn = studio.stretch()
    turn = 1 - turn if studio.chance(0.35) else turn
    bed = studio.gain(-24, -8) if studio.chance(0.2) else 0
    return studio.faded(_voice(studio), 1 - turn), studio.faded(sound, turn + bed * (1 - turn)) * studio.gain(-9, 6)
