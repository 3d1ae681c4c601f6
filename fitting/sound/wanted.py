"""Sounds to keep: speech, music, and what else people record on purpose."""

from collections.abc import Callable

import numpy as np

from denoise_cli.streaming.stream import Array
from fitting.sound.studio import Studio

TABLE = 2048
#: In dB, beside the voice. Under 70 Hz, about seven in eight speech recordings hold less than its top.
FAINT_RUMBLE = (-34, -24)


def speech(studio: Studio) -> Array:
    is_wide = studio.rate > 16000 and studio.chance(0.75)
    sound = studio.excerpt("wide speech" if is_wide else "speech", 0.25) * studio.curve(3, 9, studio.between(-1.5, 1.5))
    if studio.chance(0.25):  # A long pause.
        middle, half = studio.between(0, studio.seconds), studio.between(0.1, 0.35) * studio.seconds
        sound = studio.shaped(sound, np.clip((np.abs(studio.time - middle) - half) / 0.05, 0, 1))
    return _with_faint_rumble(studio, _without_rumble(studio, sound, 70))


def _with_faint_rumble(studio: Studio, voice: Array) -> Array:
    """Many good recordings have faint rumble, and taking it out is no gain to claim. Louder rumble is noise.

    So a recording's own is turned down where it is loud, or the model would learn to leave that of a bus.
    """
    rumble = voice / (1 + (studio.hertz / 65) ** 8)
    excess = np.linalg.norm(rumble) / (np.linalg.norm(voice) + 1e-12) / studio.gain(*FAINT_RUMBLE)
    voice = voice - rumble * (1 - 1 / max(excess, 1))
    if studio.chance(0.15):
        room = studio.white() * studio.highpass(30) / (1 + (studio.hertz / studio.between(50, 120)) ** 4)
        voice = voice + studio.unit(room) * studio.gain(*FAINT_RUMBLE)
    return voice


def music(studio: Studio) -> Array:
    played = {_recorded: 42, _score: 22, _ensemble: 8, _song: 13, _sampled: 5, _synthesised: 3, _drums: 7, _rhythm: 6}
    return _produced(studio, studio.pick(played))


def effect(studio: Studio) -> Array:
    """A sound that is neither speech nor music."""
    if studio.chance(0.07):
        return _slow_wave(studio)
    return _produced(studio, studio.pick({_other: 1, _decay: 5, _calls: 6, birds: 3, _test_signal: 8}))


def backing(studio: Studio) -> Array:
    """Music under a voice. Drums alone would teach the model to keep clatter."""
    sound = studio.pick({_recorded: 4, _score: 2, _ensemble: 2})(studio)
    if studio.chance(0.35):  # A band's bass and drums.
        sound = studio.unit(sound + _bass(studio) * studio.gain(-3, 10) + _drums(studio) * studio.gain(-14, 0))
    return _without_rumble(studio, sound * studio.curve(3, 14, studio.between(-1, 1.5)), 45)


def held_chord(studio: Studio) -> Array:
    """Its overtones fall off evenly, unlike a motor's."""
    return studio.unit(_drone(studio, fewest=5) * studio.curve(3, 14, studio.between(-1, 1.5)))


def _produced(studio: Studio, make: Callable[[Studio], Array]) -> Array:
    sound = studio.unit(make(studio) * studio.curve(3, 14, studio.between(-1, 1.5)))
    if make in (_score, _sampled, _synthesised) and studio.chance(0.15):
        sound = _breathy(studio, sound)
    if studio.chance(0.1):
        sound = studio.unit(sound + _drone(studio) * studio.gain(-10, 6))
    if studio.chance(0.06):  # Overdriven or heavily limited.
        samples = studio.samples(sound)
        sound = studio.spectrum(np.tanh(samples * (studio.log_between(0.3, 5) / (samples.std() + 1e-12))))
    if studio.chance(0.15):
        sound = studio.reverberant(sound, 2, 0)
    return _without_rumble(studio, sound, 45)


def like_noise(studio: Studio) -> Array:
    """Rain, applause or an engine, for a while."""
    sound = studio.excerpt("noise", 0.5) if studio.chance(0.6) else studio.white() * studio.curve(3, 9)
    return studio.shaped(sound, studio.time >= studio.between(-0.3, 0.5) * studio.seconds)


def _without_rumble(studio: Studio, sound: Array, highest: float) -> Array:
    return studio.unit(sound * studio.highpass(studio.between(22, highest)))


def _recorded(studio: Studio) -> Array:
    sound = studio.excerpt("music", 0.5)
    if studio.chance(0.25):
        sound += studio.pick({_sampled: 1, _drums: 1, _score: 1})(studio) * studio.gain(-14, 3)
    return sound


def _score(studio: Studio) -> Array:
    return studio.excerpt("scores", 0.4)


def _bass(studio: Studio) -> Array:
    return studio.unit(studio.pick({_drone: 1, _sampled: 1, _score: 1})(studio) / (1 + (studio.hertz / 250) ** 2))


def _ensemble(studio: Studio) -> Array:
    """Many players in a hall: dense, sustained, and in the bass nearly as steady as noise."""
    part = studio.pick({_score: 3, _recorded: 2, _synthesised: 1})(studio)
    if studio.chance(0.6):
        part = part + _bass(studio) * studio.gain(-12, 2)
    if studio.chance(0.4):
        part = part + studio.pick({_drums: 1, _decay: 1})(studio) * studio.gain(-16, 0)
    # Stretching the spectrum puts a copy a little out of tune, and smears it in time.
    bins = np.arange(len(part))
    detuned = (part[(bins * studio.between(0.992, 1)).astype(np.intp)] for _ in range(studio.count(1, 3)))
    return studio.reverberant(part + 0.5 * sum(detuned), 2.5, 10)


def _other(studio: Studio) -> Array:
    return studio.excerpt("other", 0.8)


def _sampled(studio: Studio) -> Array:
    """Recorded notes at random times."""
    notes, length = studio.library["notes"], round(studio.seconds * 2 ** studio.between(-0.5, 0.5) * 10) * 4410
    samples = np.zeros(3 * length, np.float32)
    for _ in range(studio.count(1, 7)):
        note, start = (
            notes[studio.count(0, len(notes) - 1)].samples[:length],
            studio.count(length // 2, 7 * length // 4),
        )
        samples[start : start + len(note)] += note * studio.between(0.3, 1)
    return studio.spectrum(samples[length : 2 * length])


def _tone(studio: Studio, pitch: Array, partials: Array) -> Array:
    """A periodic wave that follows a pitch in Hz, as far as the rate allows. Partials that would alias are left out."""
    pitch = np.minimum(pitch, 0.479 * studio.rate)
    partials = partials[: int(0.48 * studio.rate / pitch.max())]
    phases = np.exp(2j * np.pi * studio.random.random(len(partials)))
    table = np.fft.irfft(np.append(0, partials * phases), 16 * TABLE).astype(np.float32)
    return table[(np.cumsum(pitch, dtype=float) * (len(table) / studio.rate)).astype(np.intp) % len(table)] * TABLE


def _synthesised(studio: Studio) -> Array:
    """Held and plucked notes, from pure tones to buzzing ones."""
    samples, lowest = np.zeros(studio.length, np.float32), studio.log_between(45, 900)
    partials = studio.random.uniform(0.2, 1, 60) * np.arange(1, 61) ** -studio.log_between(0.5, 6)
    attack, decay = studio.log_between(0.002, 0.2), studio.log_between(0.1, 30)
    for _ in range(studio.count(1, 12)):
        start = max(studio.count(-studio.length // 2, studio.length - 2000), 0)
        time = studio.time[: min(studio.length - start, round(studio.log_between(0.15, 12) * studio.rate))]
        envelope = np.minimum(time / attack, 1) * np.exp(-time / decay) * np.minimum((time[-1] - time) / 0.05, 1)
        pitch = np.full(len(time), lowest * 2 ** (studio.count(0, 24) / 12))
        samples[start : start + len(time)] += envelope * _tone(studio, pitch, partials)
    return studio.spectrum(samples)


def _singing(studio: Studio) -> Array:
    """A made-up voice: notes that glide into each other, with vibrato, on changing vowels."""
    notes = round(studio.log_between(1, 4 * studio.seconds))
    changes = np.sort(studio.random.uniform(0, studio.seconds, notes))
    semitones = np.cumsum(studio.random.integers(-4, 5, notes + 1)).clip(-9, 9)
    glide = studio.between(0.01, 0.07)
    melody = np.interp(studio.time, np.sort(np.append(changes - glide, changes + glide)), semitones.repeat(2)[1:-1])
    melody += studio.between(0, 0.7) * np.sin(studio.between(30, 42) * studio.time) * studio.swell(4).clip(0, 1.5)
    pitch = studio.log_between(110, 600) * 2 ** ((melody + 2 * np.log(studio.swell(0.8))) / 12)
    source = studio.spectrum(_tone(studio, pitch, np.arange(1, 81) ** -studio.between(0.8, 3.5)))
    source += studio.white() * (studio.gain(-44, -18) / (1 + studio.hertz / 5000))  # Air, which the vowels shape.
    sound = np.zeros(studio.length, np.float32)
    for _ in range(3):
        centres = (studio.between(300, 900), studio.between(900, 2300), studio.between(2400, 3400))
        formants = 0.1 + sum(1 / (1 + ((studio.hertz - centre) / (60 + centre / 25)) ** 2) for centre in centres)
        sound += studio.samples(source * formants) * studio.swell(10).clip(0, 2)
    return _breathy(studio, studio.spectrum(sound * (4 * studio.swell(8) - studio.between(0, 1.5)).clip(0, 1)))


def _breathy(studio: Studio, sound: Array) -> Array:
    """With the noise of breath or a bow, which rises and falls with the notes. It is wanted, though faint as hiss."""
    power = studio.frame_power(sound, round(studio.seconds * 20))
    loudness = np.interp(studio.time * 20 - 0.5, np.arange(len(power)), power ** studio.between(0.2, 0.5))
    band = studio.highpass(studio.log_between(300, 5000)) / (1 + (studio.hertz / studio.between(6000, 17000)) ** 6)
    breath = studio.white() * band * studio.curve(studio.between(2, 7), studio.count(20, 100))
    return studio.unit(sound + studio.shaped(breath, loudness) * studio.gain(-36, -20))


def _song(studio: Studio) -> Array:
    """A singer, mostly over music. The music is as much wanted as the voice."""
    voice = _singing(studio)
    if studio.chance(0.6):
        voice = studio.reverberant(voice, 2, 0)
    return voice if studio.chance(0.45) else voice + backing(studio) * studio.gain(-10, 9)


def _rhythm(studio: Studio) -> Array:
    """Recorded knocks and notes, struck on a beat, as hand percussion is."""
    length, beat = round(studio.seconds * 2 ** studio.between(-0.5, 0.5) * 10) * 4410, studio.log_between(2500, 12000)
    samples = np.zeros(2 * length, np.float32)
    for _ in range(studio.count(1, 3)):
        recordings = studio.library[studio.pick({"notes": 1, "other": 1})]
        note = recordings[studio.count(0, len(recordings) - 1)].samples
        note = note[max(int(np.argmax(np.abs(note) > 0.5)) - 100, 0) :][: min(length, 30000)]
        note = note * np.exp(np.arange(len(note), dtype=np.float32) / -studio.log_between(300, 10000))
        pattern = np.append(
            True, studio.random.random(studio.pick({5: 1, 7: 2, 11: 1, 15: 2})) < studio.between(0.2, 1)
        )
        for count in np.flatnonzero(np.resize(pattern, int(length / beat))):
            start = round((count + studio.between(0, 0.06)) * beat)
            samples[start : start + len(note)] += note * studio.between(0.3, 1)
    return studio.reverberant(studio.spectrum(samples[:length]), 1.5, 0)


def _hits(studio: Studio, times: Array, decay: float) -> Array:
    """Coloured noise that is struck at these times, and dies away by 60 dB in `decay` seconds."""
    energy = np.zeros(studio.length, np.float32)
    for start in (times * studio.rate).astype(int):
        ring = studio.time[: min(studio.length - start, round(1.5 * decay * studio.rate))]
        energy[start : start + len(ring)] += studio.between(0.3, 1) ** 2 * np.exp(ring * (-13.8 / decay))
    colour = studio.curve(studio.between(0, 9), studio.count(4, 300), studio.between(-5, 4))
    if studio.chance(0.5):  # One drum's own range.
        colour = colour / (1 + ((studio.octaves - studio.between(-4, 3.5)) / studio.between(0.5, 2.5)) ** 4)
    if studio.chance(0.4):  # A shell's or a block's resonance.
        centre = studio.log_between(60, 5000)
        colour = colour * (1 + studio.gain(10, 30) / np.hypot(1, (studio.hertz / centre - 1) * studio.between(8, 50)))
    return studio.shaped(studio.white() * colour, np.sqrt(energy))


def _drums(studio: Studio) -> Array:
    beat, sound = studio.between(0.08, 0.5), np.zeros_like(studio.white())
    for _ in range(studio.count(1, 4)):
        times = np.arange(studio.between(0, beat), studio.seconds - 0.01, beat * studio.count(1, 4))
        times = times[np.append(True, studio.random.random(len(times) - 1) < 0.8)]
        sound += _hits(studio, times, studio.log_between(0.05, 1.5)) * studio.between(0.15, 1)
    if studio.chance(0.5):  # The heads and the room ring on from hit to hit, nearly as steadily as noise.
        modes = studio.curve(studio.between(3, 8), 300) / (1 + (studio.octaves - studio.between(-3, 0)) ** 2)
        ring = studio.reverberant(sound * modes, 3, 20)
        return studio.unit(studio.unit(sound) + ring * studio.gain(-22, -4))
    return studio.unit(sound)


def _decay(studio: Studio) -> Array:
    """A clap, a shot, a cymbal or a room's impulse response. It may start at once, and be cut short."""
    times = 0.7 * studio.seconds * studio.random.random(studio.pick({1: 2, 2: 1, 3: 1})) ** 2
    return _hits(studio, times, studio.log_between(0.3, 2 * studio.seconds))


def _drone(studio: Studio, lowest: float = 65, highest: float = 600, fewest: int = 1) -> Array:
    """A note or a chord that never stops, with `fewest` partials or more."""
    count = studio.count(fewest, 19) if studio.chance(0.67) else fewest
    partials = np.arange(1, count + 1) ** -studio.between(0.6, 2)
    pitches = studio.log_between(lowest, highest) * 2 ** (
        studio.random.integers(13, size=studio.pick({1: 2, 2: 1, 3: 1, 4: 1})) / 12
    )
    return studio.spectrum(sum(_tone(studio, np.full(studio.length, pitch), partials) for pitch in pitches))


def _test_signal(studio: Studio) -> Array:
    if studio.chance(0.15):  # A few clicks.
        return studio.spectrum(np.bincount(studio.random.integers(studio.length, size=3), minlength=studio.length))
    if studio.chance(0.3):  # A lone tone, anywhere in the band. Only beside a voice is it a whine to remove.
        return studio.spectrum(np.sin(2 * np.pi * studio.between(0.02, 0.45) * np.arange(studio.length)))
    return _drone(studio, 35, studio.pick({600: 1, 0.2 * studio.rate: 1}))


def _slow_wave(studio: Studio) -> Array:
    """A measurement in a sound file. With nothing audible beside it, it is the subject and not rumble."""
    cycles, spectrum = round(studio.log_between(1, 40 * studio.seconds)), np.zeros_like(studio.white())
    orders = np.arange(1, len(spectrum) // cycles)
    spectrum[cycles * orders] = orders ** -studio.pick({30.0: 1, 2.0: 2}) * (orders % 2)
    return spectrum * np.float32(len(spectrum) ** 0.5 * studio.gain(0, 15))


def _calls(studio: Studio) -> Array:
    """Sweeps, as of birds, bats and sirens."""
    period, centre = studio.log_between(0.04, 1.2), studio.between(0.15, 0.69) ** 2 * studio.rate
    length = studio.log_between(0.002, studio.pick({0.015: 1, period: 1}))
    place = np.minimum((studio.time + studio.between(0, period)) % period / length, 1)
    pitch = centre * (1 + studio.between(-0.9, 0.9) * (place - 0.5))
    partials = np.array([1, studio.gain(-50, -5), studio.gain(-60, -10)])
    return studio.spectrum(_tone(studio, pitch, partials) * np.sin(np.pi * place) ** 2 * studio.swell(4))


def birds(studio: Studio) -> Array:
    """Or squeaks and alarms: phrases that each repeat one gliding note. Under speech they are noise."""
    samples = np.zeros(2 * studio.length, np.float32)
    for _ in range(studio.count(1, 4)):
        seconds, centre = studio.log_between(0.02, 0.4), studio.log_between(800, 6000)
        place = np.linspace(0, 1, round(seconds * studio.rate))
        octaves = studio.random.normal(0, studio.log_between(0.02, 0.6), studio.count(2, 5))
        pitch = centre * 2 ** np.interp(place, np.linspace(0, 1, len(octaves)), octaves)
        envelope, partials = np.sin(np.pi * place) ** studio.between(0.3, 2), studio.gain(-40, -3) ** np.arange(3)
        starts = np.arange(studio.count(0, studio.length - 1), studio.length, len(place) * studio.log_between(1, 5))
        for start in starts[: studio.count(1, 14)].astype(int):
            pitch = pitch * studio.between(0.96, 1.04)
            samples[start : start + len(place)] += _tone(studio, pitch, partials) * envelope * studio.gain(-9, 0)
    return studio.reverberant(studio.spectrum(samples[: studio.length]), 0.8, 0)
