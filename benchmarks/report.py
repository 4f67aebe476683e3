"""The figures of one run, and the summary that sets them beside their targets."""

from dataclasses import dataclass, field

import pyqueue as pq
from benchmarks.cases import ACCURACY, HISTORICAL, TARGETS


@dataclass(frozen=True)
class Timing:
    seconds: float
    error: float
    tol: float | None


def _verdict(met):
    return "met" if met else "MISSED"


def _speed(ratio):
    size = max(ratio, 1 / ratio)
    return f"{size:,.{0 if size >= 100 else 1}f} times {'faster' if ratio >= 1 else 'slower'}"


@dataclass
class Report:
    timings: dict = field(default_factory=dict)  # (case, contender) -> Timing
    memory: dict = field(default_factory=dict)  # work -> (peak, limit) in MB

    def _times(self):
        for (case, name), timing in self.timings.items():
            tol = f", at tol {timing.tol:.0e}" if timing.tol else ""
            time = f"{timing.seconds * 1e3:12,.3f} ms"
            yield f"{case:12}{name:18}{time}  error {timing.error:.1e}{tol}"

    def _ratios(self):
        for target in TARGETS:
            label = "{}: {}".format(*target.subject)
            missing = [key for key in (target.subject, *target.beside) if key not in self.timings]
            if missing:
                yield f"{label}: not measured, for want of {', '.join(key[1] for key in missing)}"
                continue
            best = min(target.beside, key=lambda key: self.timings[key].seconds)
            ratio = self.timings[best].seconds / self.timings[target.subject].seconds
            rival = best[1] if best[0] == target.subject[0] else "{}: {}".format(*best)
            yield (
                f"{label} is {_speed(ratio)} than {rival}; "
                f"target {_speed(target.speedup)}: {_verdict(ratio >= target.speedup)}"
            )

    def _history(self):
        for (case, name), timing in self.timings.items():
            if then := HISTORICAL.get(case):
                now = f"{timing.seconds * 1e3:.3f} ms"
                yield f"{case}: {then} s then, {now} by {name}, {_speed(then / timing.seconds)}"

    def _memory(self):
        for work, (peak, limit) in self.memory.items():
            yield f"{work}: {peak:.0f} MB; target under {limit} MB: {_verdict(peak < limit)}"

    def sections(self):
        """Titles and lines, leaving out whatever this run did not touch."""
        path = pq._core.simd()
        sections = {
            f"median CPU time on the {path} path, errors within {ACCURACY:g}": self._times(),
            "ratios": self._ratios() if self.timings else (),
            "beside Roth (1981) on an IBM 370/168 or DEC20": self._history(),
            "peak resident memory of the whole process": self._memory(),
        }
        return [(title, lines) for title, rows in sections.items() if (lines := list(rows))]
