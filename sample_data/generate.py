"""Make the sample files, all synthetic and seeded: `python sample_data/generate.py [NAME...]`.

The speech needs `pip install piper-tts huggingface_hub`, and downloads a voice from huggingface.co.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy.signal import fftconvolve, resample_poly

Samples = NDArray[np.float64]

HERE = Path(__file__).parent
SEED = 2019
# Leaves room for the noise under full scale.
PEAK = 0.6

VOICE = ("rhasspy/piper-voices", "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx")
# Each phrase, and the pause after it in seconds.
PHRASES = (
    ("The old tape had been sitting in a drawer for thirty years.", 0.6),
    ("Under all that hiss,", 0.25),
    ("her voice was still there, telling us the way to the lighthouse.", 0.5),
)

BEAT_SECONDS = 0.5
# (first beat, beats held, MIDI note)
MELODY = (
    (0, 1, 69), (1, 0.5, 72), (1.5, 0.5, 76), (2, 1, 74), (3, 0.5, 72), (3.5, 0.5, 69), (4, 1, 71),
    (5, 0.5, 74), (5.5, 0.5, 79), (6, 1, 76), (7, 0.5, 74), (7.5, 0.5, 71), (8, 3, 69),
)  # fmt: skip
# One broken chord every two beats.
CHORDS = ((45, 52, 57, 60), (41, 48, 53, 57), (43, 50, 55, 59), (40, 47, 52, 56), (45, 52, 57, 60))

# P, Q, R, S and T: (seconds from the R peak, height in mV, width in seconds)
ECG_WAVES = ((-0.19, 0.14, 0.026), (-0.03, -0.13, 0.009), (0, 1.2, 0.011), (0.03, -0.26, 0.01), (0.27, 0.32, 0.052))
# (centre in 1/cm, height in counts, half width in 1/cm)
SPECTRUM_LINES = (
    (412, 310, 14), (621, 520, 4), (796, 380, 9), (1001, 2600, 3), (1032, 760, 5),
    (1158, 330, 9), (1198, 430, 12), (1450, 290, 18), (1583, 340, 5), (1603, 920, 6),
)  # fmt: skip


def speech(rng: np.random.Generator) -> None:
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice

    onnxruntime.set_seed(SEED)
    repository, model = VOICE
    voice = PiperVoice.load(hf_hub_download(repository, model), hf_hub_download(repository, f"{model}.json"))
    rate = voice.config.sample_rate
    parts = [np.zeros(int(0.4 * rate))]
    for text, pause in PHRASES:
        parts += [chunk.audio_float_array for chunk in voice.synthesize(text)]
        parts.append(np.zeros(int(pause * rate)))
    write_audio("speech", np.concatenate(parts), rate, rng, snr_db=8)


def music(rng: np.random.Generator) -> None:
    rate = 32000
    mix = np.zeros((6 * rate, 2))
    notes = [(*note, 1.0, 0.62) for note in MELODY]
    for bar, chord in enumerate(CHORDS):
        notes += [(2 * bar + step / 2, 2.5 - step / 2, pitch, 0.55, 0.35) for step, pitch in enumerate(chord)]
    for beat, held, pitch, loudness, pan in notes:
        start = int((0.25 + beat * BEAT_SECONDS) * rate)
        note = loudness * plucked(pitch, held * BEAT_SECONDS, rate, rng)[: len(mix) - start]
        mix[start : start + len(note)] += np.outer(note, [np.cos(pan * np.pi / 2), np.sin(pan * np.pi / 2)])
    write_audio("music", mix, rate, rng, snr_db=12)


def plucked(pitch: int, seconds: float, rate: int, rng: np.random.Generator) -> Samples:
    """A stiff string plucked near one end: slightly sharp partials, of which the high ones die first."""
    time = np.arange(int((seconds + 0.5) * rate)) / rate
    order = np.arange(1, 25)[:, None]
    hertz = 440 * 2 ** ((pitch - 69) / 12) * order * np.sqrt(1 + 1e-4 * order**2)
    height = np.sin(0.14 * np.pi * order) / order**1.4 * (hertz < 0.45 * rate)
    decay = np.exp(-time * (1.4 + hertz / 700))
    partials = height * decay * np.sin(2 * np.pi * (hertz * time + rng.random(order.shape)))
    return partials.sum(axis=0) * -np.expm1(-time / 0.002) * np.exp(-np.maximum(time - seconds, 0) / 0.08)


def ecg(rng: np.random.Generator) -> None:
    time = np.arange(3600) / 360
    # Breathing sways both the heart rate and the baseline.
    clean = 0.05 * np.sin(2 * np.pi * 0.25 * time) + heartbeats(time, rng)
    write_table("ecg", "Time (s),Lead II (mV)", "%.5f,%.4f", time, clean, rng, snr_db=10)


def ecg_mains(rng: np.random.Generator) -> None:
    """The same heart as electrodes give it: on a wandering baseline, with hum from a grid a little off 50 Hz."""
    time = np.arange(3600) / 360
    mains = 2 * np.pi * 50.08 * time
    hum = 0.15 * (np.sin(mains) + 0.3 * np.sin(2 * mains + 1)) * (1 + 0.2 * np.sin(0.5 * time))
    wander = 0.35 * np.sin(2 * np.pi * 0.22 * time + 1) + 0.06 * time
    clean = heartbeats(time, rng)
    # No filter can tell the mean of the beats from that of the baseline.
    clean -= clean.mean()
    for kind, samples in (("clean", clean), ("noisy", with_noise(clean, 22, rng) + hum + wander)):
        save_table(f"ecg_mains_{kind}", "Time (s),Lead II (mV)", "%.5f,%.4f", time, samples)


def heartbeats(time: Samples, rng: np.random.Generator) -> Samples:
    beats = np.cumsum(0.84 + 0.05 * np.sin(1.3 * np.arange(12)) + rng.normal(0, 0.012, 12)) - 0.4
    trace = np.zeros_like(time)
    for beat in beats:
        size = rng.normal(1, 0.04)
        for offset, height, width in ECG_WAVES:
            trace += size * height * np.exp(-0.5 * ((time - beat - offset) / width) ** 2)
    return trace


def spectrum(rng: np.random.Generator) -> None:
    shift = np.arange(300, 1800, 0.5)
    clean = 150 + 260 * np.exp(-0.5 * ((shift - 1250) / 520) ** 2)
    for centre, height, width in SPECTRUM_LINES:
        clean += height / (1 + ((shift - centre) / width) ** 2)
    write_table("spectrum", "Raman shift (1/cm),Intensity (counts)", "%.1f,%.1f", shift, clean, rng, snr_db=18)


def raman_map(rng: np.random.Generator) -> None:
    """Photon counts at each position of a stage, under a header of shifts that leaves the stage's columns unnamed."""
    shift, stage = np.arange(950, 1250, 1.5), np.mgrid[0:10:2.5, 0:10:2.5].reshape(2, -1).T
    lines = sum(height / (1 + ((shift - centre) / width) ** 2) for centre, height, width in SPECTRUM_LINES)
    counts = rng.poisson(60 + np.outer(np.exp(-np.sum((stage - 4) ** 2, axis=1) / 30), lines) / 3)
    header = "\t".join(["", "", *(f"{value:.1f}" for value in shift)])
    np.savetxt(HERE / "raman_map.txt", np.hstack([stage, counts]), "%g", "\t", header=header, comments="")


def growth(rng: np.random.Generator) -> None:
    """A culture that grows on one sugar and then on a second. It is read at uneven times, with known errors."""
    hours = np.cumsum(rng.uniform(0.12, 0.28, 120))
    clean = 0.05 + 0.6 / (1 + np.exp(-(hours - 7) / 1.1)) + 0.45 / (1 + np.exp(-(hours - 16) / 1.3))
    error = 0.006 + 0.015 * clean
    rows = np.column_stack([hours, clean + error * rng.standard_normal(len(hours)), error])
    np.savetxt(HERE / "growth.csv", rows, "%.3f,%.4f,%.4f", header="Time (h),Optical density,error", comments="")


def with_noise(clean: Samples, snr_db: float, rng: np.random.Generator) -> Samples:
    noise = rng.standard_normal(clean.shape)
    return clean + noise * np.linalg.norm(clean) / np.linalg.norm(noise) * 10 ** (-snr_db / 20)


def write_audio(name: str, clean: Samples, rate: int, rng: np.random.Generator, *, snr_db: float) -> None:
    clean = clean * PEAK / np.abs(clean).max()
    for kind, samples in (("clean", clean), ("noisy", with_noise(clean, snr_db, rng))):
        soundfile.write(HERE / f"{name}_{kind}.wav", np.rint(samples * 2**15).astype(np.int16), rate)


def write_table(
    name: str, header: str, row: str, axis: Samples, clean: Samples, rng: np.random.Generator, *, snr_db: float
) -> None:
    for kind, samples in (("clean", clean), ("noisy", with_noise(clean, snr_db, rng))):
        save_table(f"{name}_{kind}", header, row, axis, samples)


def save_table(name: str, header: str, row: str, axis: Samples, samples: Samples) -> None:
    np.savetxt(HERE / f"{name}.csv", np.column_stack([axis, samples]), row, header=header, comments="")


def damaged(rng: np.random.Generator) -> None:
    """The clean speech clipped, and the clean music as a worn record. Both have faint hiss."""
    voice, rate = soundfile.read(HERE / "speech_clean.wav")
    soundfile.write(HERE / "speech_clipped.wav", with_noise(voice, 30, rng).clip(-PEAK / 5, PEAK / 4), rate)
    record, rate = soundfile.read(HERE / "music_clean.wav")
    record = with_noise(record, 30, rng)
    for start in rng.integers(len(record) - 40, size=15 * len(record) // rate):
        ring = np.exp(-np.arange(40) / rng.uniform(1, 6)) * np.cos(np.arange(40) * rng.uniform(0.3, 2))
        record[start : start + 40] += np.outer(ring, rng.uniform(0.5, 1, 2)) * rng.uniform(-0.6, 0.6)
    soundfile.write(HERE / "music_crackling.wav", record, rate)


def room(rng: np.random.Generator) -> None:
    """The clean speech in a room that rings for 0.7 s, with the clean music playing."""
    voice, rate = soundfile.read(HERE / "speech_clean.wav")
    tune, its_rate = soundfile.read(HERE / "music_clean.wav")
    time = np.arange(rate) / rate
    # Early reflections are part of a voice, and would stay. Without any, the clean speech is the right reference.
    response = rng.standard_normal(rate) * 1e-3 ** (time / 0.7) * (time > 0.05)
    tail = fftconvolve(voice, response * 0.4 / np.linalg.norm(response))[: len(voice)]
    tune = np.resize(resample_poly(tune.mean(axis=1), rate, its_rate), len(voice))
    mixed = voice + tail + tune * 0.3 * voice.std() / tune.std()
    soundfile.write(HERE / "speech_room.wav", with_noise(mixed, 30, rng), rate)


MAKERS: dict[str, Callable[[np.random.Generator], None]] = {
    "speech": speech,
    "music": music,
    "ecg": ecg,
    "spectrum": spectrum,
    "damaged": damaged,
    "ecg_mains": ecg_mains,
    "room": room,
    "raman_map": raman_map,
    "growth": growth,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(MAKERS)} (default: all)")
    names = parser.parse_args().names or list(MAKERS)
    if unknown := set(names) - set(MAKERS):
        parser.error(f"no sample is called {', '.join(sorted(unknown))}")
    for number, (name, make) in enumerate(MAKERS.items()):
        if name in names:
            make(np.random.default_rng([SEED, number]))


if __name__ == "__main__":
    main()
