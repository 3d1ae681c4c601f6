"""How many faults of each kind there were, and where the first of them lie."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from denoise_cli.dsp.silence import true_runs
from denoise_cli.quoting import counted
from denoise_cli.schema.report import MOST_PLACES, Place, RepairReport
from denoise_cli.schema.settings import Settings
from denoise_cli.stages.repair.damage import REPAIRED, DamageKind
from denoise_cli.stages.repair.limits import Limits
from denoise_cli.streaming.stream import Array, Window

#: A warning names this many places.
NAMED = 3


@dataclass(frozen=True)
class Ledger:
    """The faults in one channel of one window. The sum of all such ledgers is the stream's."""

    counts: Counter[DamageKind] = field(default_factory=Counter)
    #: The samples that were repaired.
    samples: int = 0
    #: The start, channel and length of the earliest faults of each kind.
    first: dict[DamageKind, list[tuple[int, int, int]]] = field(default_factory=dict)

    @staticmethod
    def of(faults: dict[DamageKind, Array], window: Window, channel: int) -> "Ledger":
        """A fault counts in the window in whose core it begins."""
        counts, first, core = Counter[DamageKind](), {}, window.core
        for fault, mask in faults.items():
            runs = true_runs(mask)
            runs = runs[(runs[:, 0] >= core.start) & (runs[:, 0] < core.stop)]
            counts[fault] = len(runs)
            first[fault] = [
                (window.start + start, window.first_channel + channel, stop - start)
                for start, stop in runs[:MOST_PLACES].tolist()
            ]
        repaired = np.any([faults[fault][core] for fault in REPAIRED if fault in faults], axis=0)
        return Ledger(counts, int(np.count_nonzero(repaired)), first)

    def __add__(self, other: "Ledger") -> "Ledger":
        first = {
            fault: sorted(self.first.get(fault, []) + other.first.get(fault, []))[:MOST_PLACES] for fault in DamageKind
        }
        return Ledger(self.counts + other.counts, self.samples + other.samples, first)

    def report(self, settings: Settings, rate: float | None) -> RepairReport:
        earliest = sorted((*place, fault.value) for fault in REPAIRED for place in self.first.get(fault, []))
        return RepairReport(
            peaks=self.counts[DamageKind.PEAK] if settings.declip else None,
            clicks=self.counts[DamageKind.CLICK] if settings.declick else None,
            gaps=self.counts[DamageKind.GAP] if settings.fill_gaps else None,
            samples=self.samples,
            places=tuple(
                Place(kind, channel, start, frames, round(start / rate, 6) if rate else None)
                for start, channel, frames, kind in earliest[:MOST_PLACES]
            ),
            left=sum(count for fault, count in self.counts.items() if fault not in REPAIRED),
        )

    def warnings(self, limits: Limits, rate: float | None) -> tuple[str, ...]:
        def length(samples: int) -> str:
            return f"{1000 * samples / rate:.0f} ms" if limits.sound_rate and rate else counted(samples, "sample")

        reasons = {
            DamageKind.LONG_TOP: ("flat top", f"not restored: too long (over {length(limits.longest_top)})"),
            DamageKind.DOUBTFUL_WRAP: ("wrapped peak", "not restored: the samples there jump too far to be followed"),
            DamageKind.DOUBTFUL_POP: ("possible pop", "not removed: a drum or a consonant can look the same"),
            DamageKind.LONG_GAP: ("gap", f"not filled: too long (over {length(limits.longest_gap)}) or at an end"),
        }
        return tuple(
            f"{counted(count, noun)} {'was' if count == 1 else 'were'} {reason}; {self._where(fault, rate)}"
            for fault, (noun, reason) in reasons.items()
            if (count := self.counts[fault])
        )

    def _where(self, fault: DamageKind, rate: float | None) -> str:
        """A fault that several channels share is named once."""
        starts = list(
            dict.fromkeys(f"{start / rate:.3f} s" if rate else f"sample {start}" for start, *_ in self.first[fault])
        )
        return f"see {', '.join(starts[:NAMED])}{' and later' * (len(starts) > NAMED)}"
