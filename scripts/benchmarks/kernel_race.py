"""One row of the kernel benchmark: `distance` on one thread and two, and then the peers."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from _gitdelta import distance as native
from benchmarks.kernel_field import Field
from benchmarks.kernel_inputs import Pair, Row
from benchmarks.kernel_peers import (
    STOPPED,
    End,
    Peer,
    Timing,
    Work,
    duel,
    reference_distance,
)
from benchmarks.kernel_timing import (
    OUR_LIMIT,
    best_times,
    duration,
    is_enough,
    time_limit,
    timed,
    times,
    with_peak_memory,
)
from gitdelta._edits.distance import distance, kernel_info

COLUMNS = ("Row", "Distance", "One thread", "Fastest peer", "Lead", "Second thread", "Notes")

# A machine's speed drifts, so a race is run again, by turns, if the lead is under one of these and
# the peer took no longer than its seconds.
CLOSE_RACES = {3: 0.05, 1.15: 1}


@dataclass(frozen=True, kw_only=True)
class Race:
    group: str
    name: str
    size: int
    """Of its largest pair."""
    calls: int
    """What its times are divided by when they are shown."""
    edits: int
    one: float
    gain: float | None
    """From a second thread."""
    over_baseline: float | None
    memory: int
    peers: dict[Peer, Timing]
    dissent: list[str]
    agrees: bool
    rival_seconds: float | None = None
    """The fastest peer's time in a second, closer measurement."""

    @property
    def fastest(self) -> Peer | None:
        finished = [peer for peer, timing in self.peers.items() if timing.end is End.FINISHED]
        return min(finished, key=lambda peer: self.peers[peer].seconds, default=None)

    @property
    def lead(self) -> float | None:
        """Over the fastest peer. Only a lower bound if they timed out, and None if none ran."""
        if self.fastest:
            return (self.rival_seconds or self.peers[self.fastest].seconds) / self.one
        stopped = [timing.seconds for timing in self.peers.values() if timing.end in STOPPED]
        return min(stopped) / self.one if stopped else None

    def cells(self) -> list[str]:
        peer, lead = "none", ""
        if self.fastest and self.lead:
            peer = f"{duration(self.lead * self.one / self.calls)} {self.fastest.name}"
            lead = times(self.lead)
        elif self.lead:
            tried = any(timing.end is End.TIMED_OUT for timing in self.peers.values())
            end = End.TIMED_OUT if tried else End.SPARED
            peer, lead = f"> {duration(self.lead * self.one)}, {end.value}", f"> {times(self.lead)}"
        notes = [
            f"{peer.name} {timing.end.value}"
            for peer, timing in self.peers.items()
            if timing.end in (End.CRASHED, End.REFUSED) or (timing.end in STOPPED and self.fastest)
        ]
        return [
            self.name,
            f"{round(self.edits / self.calls):,}",
            duration(self.one / self.calls),
            peer,
            lead,
            times(self.gain) if self.gain else "",
            "; ".join(notes + self.dissent),
        ]


def wanted_lead(group: str) -> int:
    return 10 if group == "tables" else 1


def load_baseline(python: Path) -> ModuleType:
    """The kernel of another installation, in this process, so that both read the same pages."""
    code = "import _gitdelta.distance as kernel; print(kernel.__file__)"
    found = subprocess.run([python, "-I", "-c", code], capture_output=True, text=True)
    if found.returncode:
        raise ImportError(f"{python} has no gitdelta installed")
    path, ours = Path(found.stdout.strip()), Path(native.__file__)
    if path.name != ours.name:
        raise ImportError(f"{python} is another version of Python than this one")
    if path.samefile(ours):
        raise ImportError(f"{python} has this very build of gitdelta")
    spec = spec_from_file_location("baseline.distance", path)
    assert spec
    assert spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _distances(pairs: list[Pair], threads: int | None) -> Sequence[int | None]:
    call = distance
    if threads is None:
        return [call(a, b) for a, b in pairs]
    return [call(a, b, threads=threads) for a, b in pairs]


def _by_kernel(kernel: ModuleType, pairs: list[Pair]) -> Sequence[int | None]:
    return [kernel.bounds(a, b, 2**62, threads=1)[0] for a, b in pairs]


def race(
    group: str, row: Row, pairs: list[Pair], field: Field, baseline: ModuleType | None
) -> Race:
    """Raises TimeoutError if a call of ours passes its limit."""
    # Short inputs start no second thread, so they are called as users call them.
    short = group == "small"
    on_one = partial(_distances, pairs, None if short else 1)
    works: dict[str, Work] = {"one": on_one}
    if not short and kernel_info().threads > 1:
        works["two"] = partial(_distances, pairs, 2)
    ours, memory = {}, 0
    for name, work in works.items():
        with time_limit(OUR_LIMIT):
            peak, ours[name] = with_peak_memory(partial(timed, work))
        memory = max(memory, peak)
    if is_enough([ours["one"][0]]):
        works = {}
    if baseline:
        works["baseline"] = partial(_by_kernel, baseline, pairs)
        works["kernel"] = partial(_by_kernel, native, pairs)
    ours |= dict(zip(works, best_times(list(works.values())), strict=True))
    answers = ours["one"][1]
    edits = sum(answer or 0 for answer in answers)

    # A peer that is stopped sooner would leave the target unproved.
    peers = field.run(row, pairs, edits, 1.1 * wanted_lead(group) * ours["one"][0])
    disputes = {
        peer.name: [k for k, theirs in enumerate(timing.answers) if theirs != answers[k]]
        for peer, timing in peers.items()
    }
    # Peers have faults too, so a dispute goes to the full table. If that is too large, we lose.
    agrees = all(again == answers for _, again in ours.values()) and all(
        answers[k] == reference_distance(*pairs[k]) for places in disputes.values() for k in places
    )
    result = Race(
        group=group,
        name=row.name,
        size=max(len(a) + len(b) for a, b in pairs),
        calls=len(pairs) if short else 1,
        edits=edits,
        one=ours["one"][0],
        gain=ours["one"][0] / ours["two"][0] if "two" in ours else None,
        over_baseline=ours["kernel"][0] / ours["baseline"][0] if baseline else None,
        memory=memory,
        peers=peers,
        dissent=[f"{name} differs on {len(at)}" for name, at in disputes.items() if at],
        agrees=agrees,
    )
    rival = result.fastest
    if rival and any(
        peers[rival].seconds < min(lead * result.one, most) for lead, most in CLOSE_RACES.items()
    ):
        one, theirs = duel(rival, pairs, on_one)
        result = replace(result, one=one, rival_seconds=theirs)
    return result
