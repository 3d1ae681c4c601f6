"""What comes through a pipe beside the sound of one plain WAV."""

import io
import struct

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_array_equal

from denoise_cli.errors import DenoiseError
from denoise_cli.formats.audio.chunked.piped import PipedSink, PipedWave
from tests.formats.audio.judge import chirps, tool

SOUND = np.round(chirps(801, 1) * 128) / 128


def wave(subtype="PCM_16", rate=8000):
    soundfile.write(file := io.BytesIO(), SOUND, rate, subtype, format="WAV")
    return file.getvalue()


def received(data, piece=4096):
    file = io.BytesIO(data)
    source = PipedWave(lambda: file.read(piece))
    return source, np.concatenate(list(source.blocks()))


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_U8"])
@pytest.mark.parametrize("tag", [b"TAG" + b"My title".ljust(125), b"ID3\4\0\0\0\0\0\x40" + bytes(64), b"APETAGEX" * 4])
def test_a_trailing_tag_is_not_played(subtype, tag):
    assert_array_equal(received(wave(subtype) + tag)[1], SOUND)


@pytest.mark.parametrize("piece", [1, 5, 4096])
@pytest.mark.parametrize("lengths", ["stated", "unknown"])
def test_files_that_follow_one_another_are_one_sound(piece, lengths):
    data = wave() if lengths == "stated" else tool("ffmpeg", "-i", "-", "-f", "wav", "-", feed=wave())
    assert_array_equal(received(3 * data, piece)[1], np.tile(SOUND, (3, 1)))


def test_a_second_file_of_another_format_is_refused():
    with pytest.raises(DenoiseError, match="a second WAV of another rate"):
        received(wave() + wave(rate=16_000))


def test_arecords_24_bits_in_four_bytes_come_back_as_they_went():
    header = struct.pack(
        "<4sI4s4sIHHIIHH4sI", b"RIFF", 2**31 + 36, b"WAVE", b"fmt ", 16, 1, 1, 8000, 32000, 4, 24, b"data", 2**31
    )
    source, samples = received(header + (SOUND * 2**23).astype("<i4").tobytes())
    assert_array_equal(samples, SOUND)
    output = io.BytesIO()
    PipedSink(source, lambda: output, False).write(0, samples / 2)
    assert output.getvalue()[12:40] == header[12:40]
    assert_array_equal(np.frombuffer(output.getvalue()[44:], "<i4"), SOUND[:, 0] * 2**22)
