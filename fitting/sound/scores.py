"""More music to fit on: random scores, played by FluidSynth with a General MIDI sound font.

Freely licensed recordings hold few real drum kits, choirs, distorted guitars and orchestras, and the model harms
what it has not met.
"""

import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from denoise_cli.streaming.stream import Array

SOUND_FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
RATE = 44100
#: So many pieces make about an hour.
PIECES = 320
#: A piece's seconds: a little more than the longest example.
SECONDS = 11
#: The seconds after each, in which it dies away.
REST = 2
#: MIDI ticks a second, at the default tempo.
TICKS = 960
DRUM_CHANNEL = 9
KITS = (0, 8, 16, 24, 32, 40, 48)
#: General MIDI programs that are played together: keys, guitars, a rock band, an orchestra, brass, voices, any.
FAMILIES = (range(24), range(24, 40), (29, 30, 30, 33, 34), range(40, 52), range(56, 80), (52, 53, 54, 48), range(119))
SCALE = np.array([0, 2, 4, 5, 7, 9, 11])

Event = tuple[float, bytes]


def is_available() -> bool:
    return bool(shutil.which("fluidsynth")) and SOUND_FONT.exists()


def played() -> Iterator[tuple[Array, int]]:
    """Each piece's samples and rate. They are played as one file, since loading the font takes longer than a piece."""
    random = np.random.default_rng(0)
    events = [(index * (SECONDS + REST) + time, data) for index in range(PIECES) for time, data in _piece(random)]
    with tempfile.TemporaryDirectory() as folder:
        score, sound = Path(folder, "score.mid"), Path(folder, "sound.wav")
        score.write_bytes(_midi(events))
        options = ["-niq", "-r", str(RATE), "-O", "float", "-o", "synth.reverb.room-size=0.7", "-F", str(sound)]
        subprocess.run(["fluidsynth", *options, str(SOUND_FONT), str(score)], check=True, capture_output=True)
        for block in soundfile.blocks(sound, (SECONDS + REST) * RATE, frames=PIECES * (SECONDS + REST) * RATE):
            yield block[: SECONDS * RATE].mean(axis=1), RATE


def _piece(random: np.random.Generator) -> Iterator[Event]:
    beat, key = random.uniform(0.08, 0.25), random.integers(12)
    family = FAMILIES[random.integers(len(FAMILIES))]
    parts = 0 if random.random() < 0.25 else random.integers(1, 7)
    roots = random.integers(7, size=64)
    for channel in range(parts):
        yield from _instrument(random, channel, random.choice(family))
        length, octave = random.choice([1, 2, 2, 4, 8, 16]), random.integers(3, 7)
        chord = (0, 2, 4, 7)[: random.integers(1, 5)]
        hold, density, degree = random.uniform(0.5, 1.1), random.uniform(0.6, 1.1), 0
        for count in range(0, int(SECONDS / beat), length):
            degree = roots[count // 16] if len(chord) > 1 else int(np.clip(degree + random.integers(-2, 3), -5, 9))
            if random.random() < density:
                for note in degree + np.array(chord):
                    pitch = key + 12 * (octave + note // 7) + SCALE[note % 7]
                    yield from _note(random, channel, pitch, count * beat, hold * length * beat)
    if not parts or random.random() < 0.5:
        yield from _instrument(random, DRUM_CHANNEL, random.choice(KITS))
        for _ in range(random.integers(1, 6)):
            drum = random.integers(35, 60) if random.random() < 0.7 else random.integers(60, 88)
            pattern = random.random(16) < random.uniform(0.1, 0.9)
            for count in np.flatnonzero(np.resize(pattern, int(SECONDS / beat))).tolist():
                yield from _note(random, DRUM_CHANNEL, int(drum), count * beat, beat)


def _instrument(random: np.random.Generator, channel: int, program: int) -> Iterator[Event]:
    reverberation, vibrato = 91, 1
    yield 0, bytes([0xC0 + channel, program])
    yield 0, bytes([0xB0 + channel, reverberation, random.integers(128)])
    yield 0, bytes([0xB0 + channel, vibrato, int(127 * random.random() ** 4)])


def _note(random: np.random.Generator, channel: int, pitch: int, start: float, length: float) -> Iterator[Event]:
    start += random.uniform(0.01, 0.025)
    yield start, bytes([0x90 + channel, pitch, random.integers(60, 128)])
    yield min(start + 0.9 * length, SECONDS + 0.1), bytes([0x80 + channel, pitch, 0])


def _midi(events: list[Event]) -> bytes:
    track, now = bytearray(), 0
    for time, data in [*sorted(events, key=lambda event: event[0]), (PIECES * (SECONDS + REST), b"\xff\x2f\x00")]:
        wait = round(time * TICKS) - now
        track += bytes([0x80 | wait >> 14, 0x80 | wait >> 7 & 0x7F, wait & 0x7F]) + data
        now += wait
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, TICKS // 2, b"MTrk", len(track)) + track
