"""Sounds to keep: speech, music, and what else people record on purpose."""

from collections.abc import Callable

import numpy as np

from denoise_cli.streaming.stream import Array
from fitting.sound.augmenter import Augmenter

TABLE = 2048
#: In dB, beside the voice. Under 70 Hz, most speech recordings hold less than its top.
FAINT_RUMBLE = (-37, -27)


def speech(augmenter: Augmenter) -> Array:
    is_wide = augmenter.rate > 16000 and augmenter.chance(0.75)
    sound = augmenter.excerpt("wide speech" if is_wide else "speech", 0.25) * augmenter.curve(
        3, 9, augmenter.between(-1.5, 1.5)
    )
    if augmenter.chance(0.25):  # A long pause.
        middle, half = augmenter.between(0, augmenter.seconds), augmenter.between(0.1, 0.35) * augmenter.seconds
        sound = augmenter.shaped(sound, np.clip((np.abs(augmenter.time - middle) - half) / 0.05, 0, 1))
    return _with_faint_rumble(augmenter, _without_rumble(augmenter, sound, 70))


def _with_faint_rumble(augmenter: Augmenter, voice: Array) -> Array:
    """Many good recordings have faint rumble, and taking it out is no gain to claim. Louder rumble is noise.

    So a recording's own is turned down where it is loud, or the model would learn to leave that of a bus.
    """
    rumble = voice / (1 + (augmenter.hertz / 65) ** 8)
    excess = np.linalg.norm(rumble) / (np.linalg.norm(voice) + 1e-12) / augmenter.gain(*FAINT_RUMBLE)
    voice = voice - rumble * (1 - 1 / max(excess, 1))
    if augmenter.chance(0.1):
        room = augmenter.white() * augmenter.highpass(30) / (1 + (augmenter.hertz / augmenter.between(50, 120)) ** 4)
        voice = voice + augmenter.unit(room) * augmenter.gain(*FAINT_RUMBLE)
    return voice


def music(augmenter: Augmenter) -> Array:
    played = {_recorded: 48, _score: 20, _ensemble: 8, _song: 11, _sampled: 5, _synthesised: 3, _drums: 7, _rhythm: 6}
    return _produced(augmenter, augmenter.pick(played))


def solo(augmenter: Augmenter) -> Array:
    """Plain notes of one instrument. Of all music, that is the easiest to take for a voice."""
    return _produced(augmenter, augmenter.pick({_synthesised: 3, _sampled: 2}))


def effect(augmenter: Augmenter) -> Array:
    """A sound that is neither speech nor music."""
    if augmenter.chance(0.07):
        return _slow_wave(augmenter)
    return _produced(augmenter, augmenter.pick({_other: 1, _decay: 5, _calls: 6, birds: 3, _test_signal: 8}))


def backing(augmenter: Augmenter) -> Array:
    """Music under a voice. Drums alone would teach the model to keep clatter."""
    sound = augmenter.pick({_recorded: 4, _score: 2, _ensemble: 2})(augmenter)
    if augmenter.chance(0.35):  # A band's bass and drums.
        sound = augmenter.unit(
            sound + _bass(augmenter) * augmenter.gain(-3, 10) + _drums(augmenter) * augmenter.gain(-14, 0)
        )
    return _without_rumble(augmenter, sound * augmenter.curve(3, 14, augmenter.between(-1, 1.5)), 45)


def held_chord(augmenter: Augmenter) -> Array:
    """Its overtones fall off evenly, unlike a motor's."""
    return augmenter.unit(_drone(augmenter, fewest=5) * augmenter.curve(3, 14, augmenter.between(-1, 1.5)))


def _produced(augmenter: Augmenter, make: Callable[[Augmenter], Array]) -> Array:
    sound = augmenter.unit(make(augmenter) * augmenter.curve(3, 14, augmenter.between(-1, 1.5)))
    if make in (_score, _sampled, _synthesised) and augmenter.chance(0.15):
        sound = _breathy(augmenter, sound)
    if augmenter.chance(0.1):
        sound = augmenter.unit(sound + _drone(augmenter) * augmenter.gain(-10, 6))
    if augmenter.chance(0.08):
        sound = augmenter.unit(sound + _sweep(augmenter) * augmenter.gain(-14, 2))
    if augmenter.chance(0.06):  # Overdriven or heavily limited.
        samples = augmenter.samples(sound)
        sound = augmenter.spectrum(np.tanh(samples * (augmenter.log_between(0.3, 5) / (samples.std() + 1e-12))))
    if augmenter.chance(0.15):
        sound = augmenter.reverberant(sound, 2, 0)
    return _without_rumble(augmenter, sound, 45)


def _sweep(augmenter: Augmenter) -> Array:
    """A producer's riser or whoosh: noise in a band that glides, and swells or dies away."""
    length = augmenter.log_between(0.4, augmenter.seconds)
    place = (augmenter.time - augmenter.between(0, augmenter.seconds - length)) / length
    centre = augmenter.log_between(300, 5000) * 2 ** (augmenter.between(-3, 3) * (place.clip(0, 1) - 0.5))
    band = augmenter.samples(augmenter.white() / (1 + (augmenter.hertz / augmenter.log_between(80, 2500)) ** 2))
    carrier = tone(augmenter, centre, np.ones(1))
    swell = np.sin(np.pi * place.clip(0, 1) ** augmenter.log_between(0.3, 4)).clip(0)
    return augmenter.spectrum(band * carrier * swell)


def like_noise(augmenter: Augmenter) -> Array:
    """Rain, applause or an engine, for a while."""
    sound = augmenter.excerpt("noise", 0.5) if augmenter.chance(0.6) else augmenter.white() * augmenter.curve(3, 9)
    return augmenter.shaped(sound, augmenter.time >= augmenter.between(-0.3, 0.5) * augmenter.seconds)


def _without_rumble(augmenter: Augmenter, sound: Array, highest: float) -> Array:
    return augmenter.unit(sound * augmenter.highpass(augmenter.between(22, highest)))


def _recorded(augmenter: Augmenter) -> Array:
    sound = augmenter.excerpt("music", 0.5)
    if augmenter.chance(0.25):
        sound += augmenter.pick({_sampled: 1, _drums: 1, _score: 1})(augmenter) * augmenter.gain(-14, 3)
    return sound


def _score(augmenter: Augmenter) -> Array:
    return augmenter.excerpt("scores", 0.4)


def _bass(augmenter: Augmenter) -> Array:
    return augmenter.unit(
        augmenter.pick({_drone: 1, _sampled: 1, _score: 1})(augmenter) / (1 + (augmenter.hertz / 250) ** 2)
    )


def _ensemble(augmenter: Augmenter) -> Array:
    """Many players in a hall: dense, sustained, and in the bass nearly as steady as noise."""
    part = augmenter.pick({_score: 3, _recorded: 2, _synthesised: 1})(augmenter)
    if augmenter.chance(0.6):
        part = part + _bass(augmenter) * augmenter.gain(-12, 2)
    if augmenter.chance(0.4):
        part = part + augmenter.pick({_drums: 1, _decay: 1})(augmenter) * augmenter.gain(-16, 0)
    # Stretching the spectrum puts a copy a little out of tune, and smears it in time.
    bins = np.arange(len(part))
    detuned = (part[(bins * augmenter.between(0.992, 1)).astype(np.intp)] for _ in range(augmenter.count(1, 3)))
    return augmenter.reverberant(part + 0.5 * sum(detuned), 2.5, 10)


def _other(augmenter: Augmenter) -> Array:
    return augmenter.excerpt("other", 0.8)


def _sampled(augmenter: Augmenter) -> Array:
    """Recorded notes at random times."""
    notes, length = augmenter.library["notes"], round(augmenter.seconds * 2 ** augmenter.between(-0.5, 0.5) * 10) * 4410
    samples = np.zeros(3 * length, np.float32)
    for _ in range(augmenter.count(1, 7)):
        note, start = (
            notes[augmenter.count(0, len(notes) - 1)].samples[:length],
            augmenter.count(length // 2, 7 * length // 4),
        )
        samples[start : start + len(note)] += note * augmenter.between(0.3, 1)
    return augmenter.spectrum(samples[length : 2 * length])


def tone(augmenter: Augmenter, pitch: Array, partials: Array) -> Array:
    """A periodic wave that follows a pitch in Hz, as far as the rate allows. Partials that would alias are left out."""
    pitch = np.minimum(pitch, 0.479 * augmenter.rate)
    partials = partials[: int(0.48 * augmenter.rate / pitch.max())]
    phases = np.exp(2j * np.pi * augmenter.random.random(len(partials)))
    table = np.fft.irfft(np.append(0, partials * phases), 16 * TABLE).astype(np.float32)
    return table[(np.cumsum(pitch, dtype=float) * (len(table) / augmenter.rate)).astype(np.intp) % len(table)] * TABLE


def _synthesised(augmenter: Augmenter) -> Array:
    """Held and plucked notes, from pure tones to buzzing ones."""
    samples, lowest = np.zeros(augmenter.length, np.float32), augmenter.log_between(45, 900)
    partials = augmenter.random.uniform(0.2, 1, 60) * np.arange(1, 61) ** -augmenter.log_between(0.5, 6)
    attack, decay = augmenter.log_between(0.002, 0.2), augmenter.log_between(0.1, 30)
    for _ in range(augmenter.count(1, 12)):
        start = max(augmenter.count(-augmenter.length // 2, augmenter.length - 2000), 0)
        time = augmenter.time[: min(augmenter.length - start, round(augmenter.log_between(0.15, 12) * augmenter.rate))]
        envelope = np.minimum(time / attack, 1) * np.exp(-time / decay) * np.minimum((time[-1] - time) / 0.05, 1)
        pitch = np.full(len(time), lowest * 2 ** (augmenter.count(0, 24) / 12))
        samples[start : start + len(time)] += envelope * tone(augmenter, pitch, partials)
    return augmenter.spectrum(samples)


def _singing(augmenter: Augmenter) -> Array:
    """A made-up voice: notes that glide into each other, with vibrato, on changing vowels."""
    notes = round(augmenter.log_between(1, 4 * augmenter.seconds))
    changes = np.sort(augmenter.random.uniform(0, augmenter.seconds, notes))
    semitones = np.cumsum(augmenter.random.integers(-4, 5, notes + 1)).clip(-9, 9)
    glide = augmenter.between(0.01, 0.07)
    melody = np.interp(augmenter.time, np.sort(np.append(changes - glide, changes + glide)), semitones.repeat(2)[1:-1])
    melody += (
        augmenter.between(0, 0.7) * np.sin(augmenter.between(30, 42) * augmenter.time) * augmenter.swell(4).clip(0, 1.5)
    )
    pitch = augmenter.log_between(110, 600) * 2 ** ((melody + 2 * np.log(augmenter.swell(0.8))) / 12)
    source = augmenter.spectrum(tone(augmenter, pitch, np.arange(1, 81) ** -augmenter.between(0.8, 3.5)))
    source += augmenter.white() * (
        augmenter.gain(-44, -18) / (1 + augmenter.hertz / 5000)
    )  # Air, which the vowels shape.
    sound = np.zeros(augmenter.length, np.float32)
    for _ in range(3):
        centres = (augmenter.between(300, 900), augmenter.between(900, 2300), augmenter.between(2400, 3400))
        formants = 0.1 + sum(1 / (1 + ((augmenter.hertz - centre) / (60 + centre / 25)) ** 2) for centre in centres)
        sound += augmenter.samples(source * formants) * augmenter.swell(10).clip(0, 2)
    return _breathy(
        augmenter, augmenter.spectrum(sound * (4 * augmenter.swell(8) - augmenter.between(0, 1.5)).clip(0, 1))
    )


def _breathy(augmenter: Augmenter, sound: Array) -> Array:
    """With the noise of breath or a bow, which rises and falls with the notes. It is wanted, though faint as hiss."""
    power = augmenter.frame_power(sound, round(augmenter.seconds * 20))
    loudness = np.interp(augmenter.time * 20 - 0.5, np.arange(len(power)), power ** augmenter.between(0.2, 0.5))
    band = augmenter.highpass(augmenter.log_between(300, 5000)) / (
        1 + (augmenter.hertz / augmenter.between(6000, 17000)) ** 6
    )
    breath = augmenter.white() * band * augmenter.curve(augmenter.between(2, 7), augmenter.count(20, 100))
    return augmenter.unit(sound + augmenter.shaped(breath, loudness) * augmenter.gain(-36, -20))


def _song(augmenter: Augmenter) -> Array:
    """A singer, mostly over music. The music is as much wanted as the voice."""
    voice = _singing(augmenter)
    if augmenter.chance(0.6):
        voice = augmenter.reverberant(voice, 2, 0)
    return voice if augmenter.chance(0.45) else voice + backing(augmenter) * augmenter.gain(-10, 9)


def _rhythm(augmenter: Augmenter) -> Array:
    """Recorded knocks and notes, struck on a beat, as hand percussion is."""
    length, beat = (
        round(augmenter.seconds * 2 ** augmenter.between(-0.5, 0.5) * 10) * 4410,
        augmenter.log_between(2500, 12000),
    )
    samples = np.zeros(2 * length, np.float32)
    for _ in range(augmenter.count(1, 3)):
        recordings = augmenter.library[augmenter.pick({"notes": 1, "other": 1})]
        note = recordings[augmenter.count(0, len(recordings) - 1)].samples
        note = note[max(int(np.argmax(np.abs(note) > 0.5)) - 100, 0) :][: min(length, 30000)]
        note = note * np.exp(np.arange(len(note), dtype=np.float32) / -augmenter.log_between(300, 10000))
        pattern = np.append(
            True, augmenter.random.random(augmenter.pick({5: 1, 7: 2, 11: 1, 15: 2})) < augmenter.between(0.2, 1)
        )
        for count in np.flatnonzero(np.resize(pattern, int(length / beat))):
            start = round((count + augmenter.between(0, 0.06)) * beat)
            samples[start : start + len(note)] += note * augmenter.between(0.3, 1)
    return augmenter.reverberant(augmenter.spectrum(samples[:length]), 1.5, 0)


def _hits(augmenter: Augmenter, times: Array, decay: float) -> Array:
    """Coloured noise that is struck at these times, and dies away by 60 dB in `decay` seconds."""
    energy = np.zeros(augmenter.length, np.float32)
    for start in (times * augmenter.rate).astype(int):
        ring = augmenter.time[: min(augmenter.length - start, round(1.5 * decay * augmenter.rate))]
        energy[start : start + len(ring)] += augmenter.between(0.3, 1) ** 2 * np.exp(ring * (-13.8 / decay))
    colour = augmenter.curve(augmenter.between(0, 9), augmenter.count(4, 300), augmenter.between(-5, 4))
    if augmenter.chance(0.5):  # One drum's own range.
        colour = colour / (1 + ((augmenter.octaves - augmenter.between(-4, 3.5)) / augmenter.between(0.5, 2.5)) ** 4)
    if augmenter.chance(0.4):  # A shell's or a block's resonance.
        centre = augmenter.log_between(60, 5000)
        colour = colour * (
            1 + augmenter.gain(10, 30) / np.hypot(1, (augmenter.hertz / centre - 1) * augmenter.between(8, 50))
        )
    return augmenter.shaped(augmenter.white() * colour, np.sqrt(energy))


def _drums(augmenter: Augmenter) -> Array:
    beat, sound = augmenter.between(0.08, 0.5), np.zeros_like(augmenter.white())
    for _ in range(augmenter.count(1, 4)):
        times = np.arange(augmenter.between(0, beat), augmenter.seconds - 0.01, beat * augmenter.count(1, 4))
        times = times[np.append(True, augmenter.random.random(len(times) - 1) < 0.8)]
        sound += _hits(augmenter, times, augmenter.log_between(0.05, 1.5)) * augmenter.between(0.15, 1)
    if augmenter.chance(0.5):  # The heads and the room ring on from hit to hit, nearly as steadily as noise.
        modes = augmenter.curve(augmenter.between(3, 8), 300) / (
            1 + (augmenter.octaves - augmenter.between(-3, 0)) ** 2
        )
        ring = augmenter.reverberant(sound * modes, 3, 20)
        return augmenter.unit(augmenter.unit(sound) + ring * augmenter.gain(-22, -4))
    return augmenter.unit(sound)


def _decay(augmenter: Augmenter) -> Array:
    """A clap, a shot, a cymbal or a room's impulse response. It may start at once, and be cut short."""
    times = 0.7 * augmenter.seconds * augmenter.random.random(augmenter.pick({1: 2, 2: 1, 3: 1})) ** 2
    return _hits(augmenter, times, augmenter.log_between(0.3, 2 * augmenter.seconds))


def _drone(augmenter: Augmenter, lowest: float = 65, highest: float = 600, fewest: int = 1) -> Array:
    """A note or a chord that never stops, with `fewest` partials or more."""
    count = augmenter.count(fewest, 19) if augmenter.chance(0.67) else fewest
    partials = np.arange(1, count + 1) ** -augmenter.between(0.6, 2)
    pitches = augmenter.log_between(lowest, highest) * 2 ** (
        augmenter.random.integers(13, size=augmenter.pick({1: 2, 2: 1, 3: 1, 4: 1})) / 12
    )
    return augmenter.spectrum(np.sum([tone(augmenter, np.full(augmenter.length, one), partials) for one in pitches], 0))


def _test_signal(augmenter: Augmenter) -> Array:
    if augmenter.chance(0.15):  # A few clicks.
        return augmenter.spectrum(
            np.bincount(augmenter.random.integers(augmenter.length, size=3), minlength=augmenter.length)
        )
    return _drone(augmenter, 35, augmenter.pick({600: 1, 0.2 * augmenter.rate: 1}))


def _slow_wave(augmenter: Augmenter) -> Array:
    """A measurement in a sound file. With nothing audible beside it, it is the subject and not rumble."""
    cycles, spectrum = round(augmenter.log_between(1, 40 * augmenter.seconds)), np.zeros_like(augmenter.white())
    orders = np.arange(1, len(spectrum) // cycles)
    spectrum[cycles * orders] = orders ** -augmenter.pick({30.0: 1, 2.0: 2}) * (orders % 2)
    return spectrum * np.float32(len(spectrum) ** 0.5 * augmenter.gain(0, 15))


def _calls(augmenter: Augmenter) -> Array:
    """Sweeps, as of birds, bats and sirens."""
    period, centre = augmenter.log_between(0.04, 1.2), augmenter.between(0.15, 0.69) ** 2 * augmenter.rate
    length = augmenter.log_between(0.002, augmenter.pick({0.015: 1, period: 1}))
    place = np.minimum((augmenter.time + augmenter.between(0, period)) % period / length, 1)
    pitch = centre * (1 + augmenter.between(-0.9, 0.9) * (place - 0.5))
    partials = np.array([1, augmenter.gain(-50, -5), augmenter.gain(-60, -10)])
    return augmenter.spectrum(tone(augmenter, pitch, partials) * np.sin(np.pi * place) ** 2 * augmenter.swell(4))


def birds(augmenter: Augmenter) -> Array:
    """Or squeaks and alarms: phrases that each repeat one gliding note. Under speech they are noise."""
    samples = np.zeros(2 * augmenter.length, np.float32)
    for _ in range(augmenter.count(1, 4)):
        seconds, centre = augmenter.log_between(0.02, 0.4), augmenter.log_between(800, 6000)
        place = np.linspace(0, 1, round(seconds * augmenter.rate))
        octaves = augmenter.random.normal(0, augmenter.log_between(0.02, 0.6), augmenter.count(2, 5))
        pitch = centre * 2 ** np.interp(place, np.linspace(0, 1, len(octaves)), octaves)
        envelope, partials = np.sin(np.pi * place) ** augmenter.between(0.3, 2), augmenter.gain(-40, -3) ** np.arange(3)
        starts = np.arange(
            augmenter.count(0, augmenter.length - 1), augmenter.length, len(place) * augmenter.log_between(1, 5)
        )
        for start in starts[: augmenter.count(1, 14)].astype(int):
            pitch = pitch * augmenter.between(0.96, 1.04)
            samples[start : start + len(place)] += tone(augmenter, pitch, partials) * envelope * augmenter.gain(-9, 0)
    return augmenter.reverberant(augmenter.spectrum(samples[: augmenter.length]), 0.8, 0)
