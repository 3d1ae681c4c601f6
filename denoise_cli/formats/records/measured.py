"""What a record's channels hold: measurements, or triggers, states and counters."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from denoise_cli.formats.base import NoSignal
from denoise_cli.formats.columns.column import listing
from denoise_cli.formats.columns.patterns import HELD_ROWS, MOST
from denoise_cli.formats.records.record import Channel, Record
from denoise_cli.streaming.stream import Array

_CODE = re.compile(
    r"\b(status|stat|state|trig|trg|triggers?|sti|stim|ttl|sync|photic|mark|markers?|mkr|mrk|events?|annotations?|"
    r"flags?|codes?|hypno|hypnogram|stages?|pos|position|bodypos|counter|time|timestamp|battery|quality|cq|"
    r"interpolated|din|dio|digital (in|out|input|output))\b"
)
#: Signals whose baseline means nothing, whatever else their label says, as in "ECG chest".
_WAVEFORM = re.compile(r"\b(ecg|ekg|eeg|emg|eog|pleth|ppg)\b")
#: Readings whose level is the measurement. SpO2 has become "sp o".
_LEVEL = re.compile(
    r"\b(s[pa] ?o|osat|sat|temp|temperature|hr|heart ?rate|pulse ?rate|bpm|ptt|(et|tc)? ?co|glucose|eda|gsr|"
    r"n?i?bp|abp|art|cvp|pap|icp|cpap)\b"
)
_LEVEL_UNIT = re.compile(r"%|bpm|mm ?hg|kpa|(deg(rees?)?|°|º)[ _]?[cf]", re.IGNORECASE)
_BREATHING = re.compile(r"\b(resp\w*|(air)?flow|nasal|cannula|therm\w*|thor\w*|tho|chest|abd\w*|effort|rip)\b")
#: Breathing goes down to 0.1 Hz, of which a filter at half that keeps 98%.
_BREATHING_CUTOFF = 0.05
#: A code changes by a step (one change) or a pulse (two in a row). At most this share of its changes is a third.
_RESTLESS_SHARE = 0.01


@dataclass
class ChannelStatistics:
    """Counted over a whole channel, since a sensor may be put on late and a trigger may first fire at the end."""

    steps: int = 0
    moves: int = 0
    rises_by_one: int = 0
    third_moves: int = 0
    #: Its first few distinct values: enough to tell whether it has more than two.
    levels: set[int] = field(default_factory=set)
    # These four are over the digital samples that are not missing.
    lowest: float = math.inf
    highest: float = -math.inf
    total: float = 0.0
    count: int = 0

    def add(self, samples: Array, missing: int | None) -> None:
        present = samples if missing is None else samples[samples != missing]
        if len(present):
            self.lowest, self.highest = min(self.lowest, int(present.min())), max(self.highest, int(present.max()))
            self.total += float(present.sum(dtype=float))
            self.count += len(present)
        steps = np.diff(samples)
        moved = steps != 0
        self.steps += len(steps)
        self.moves += int(np.count_nonzero(moved))
        self.rises_by_one += int(np.count_nonzero(steps == 1))
        self.third_moves += int(np.count_nonzero(moved[2:] & moved[1:-1] & moved[:-2]))
        if len(self.levels) <= 2:
            self.levels.update(np.unique(samples)[:3].tolist())

    def is_code(self) -> bool:
        is_held = self.moves * HELD_ROWS <= self.steps and self.third_moves <= _RESTLESS_SHARE * self.moves
        return len(self.levels) <= 2 or is_held or self.rises_by_one >= MOST * self.steps


def statistics_of(record: Record) -> list[ChannelStatistics]:
    statistics = [ChannelStatistics() for _ in record.channels]
    for channels in map(record.read, record.stretches(range(record.frames))):
        for own, samples, channel in zip(statistics, channels, record.channels, strict=True):
            own.add(samples, channel.missing)
    return statistics


def measured_channels(record: Record, statistics: Sequence[ChannelStatistics]) -> tuple[list[int], list[str]]:
    """By label, and then by their samples, unless that would leave none. A warning follows where the two disagree."""
    labels = [channel.label for channel in record.channels]
    named = [number for number, label in enumerate(labels) if not _CODE.search(words_of(label))]
    if not named:
        raise NoSignal(f"none of its channels looks like a measurement ({listing(labels)}): pick one with --column")
    doubtful = [
        label for number, label in enumerate(labels) if number not in named and not statistics[number].is_code()
    ]
    warning = f"skipped {listing(doubtful)}, labelled like a trigger or a state: --column takes any channel"
    return [number for number in named if not statistics[number].is_code()] or named, [warning] if doubtful else []


def words_of(label: str) -> str:
    """In lower case, with spaces in place of numbers and signs: "EventMarker_2" is "event marker "."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W\d_]+", " ", label).lower()


def highest_cutoff(channel: Channel) -> float:
    """In Hz: the highest high-pass filter that leaves what a channel measures, going by its label and its unit."""
    words = words_of(channel.label)
    if _WAVEFORM.search(words):
        return math.inf
    if _BREATHING.search(words):
        return _BREATHING_CUTOFF
    return 0 if _LEVEL.search(words) or _LEVEL_UNIT.fullmatch(channel.unit) else math.inf
