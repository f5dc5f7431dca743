"""Runs the peers on one row after another, and spares them what an easier row has settled."""

from collections import defaultdict
from typing import NamedTuple

from benchmarks.kernel_inputs import Pair, Row
from benchmarks.kernel_peers import PEERS, STOPPED, End, Peer, Timing, time_peer

# From this distance on, a band's time goes by its cells, whatever the edits are like.
WIDE_BAND = 10_000
# A band's time on one row is scaled to another only with this much room for error.
SAFETY = 3


class _Trial(NamedTuple):
    """A peer took at least `seconds` on a row."""

    family: str
    size: int
    edits: int
    seconds: float

    def is_easier_than(self, other: "_Trial") -> bool:
        alike = self.family == other.family
        return alike and self.size <= 1.05 * other.size and self.edits <= other.edits

    def implies(self, peer: Peer, row: "_Trial") -> float:
        """The least time that the peer needs on `row`, going by this trial."""
        seconds = self.seconds if self.is_easier_than(row) else 0
        if peer.library != "WFA2" and min(self.edits, row.edits) >= WIDE_BAND:
            cells = (row.size * row.edits) / (self.size * self.edits)
            seconds = max(seconds, self.seconds * cells / SAFETY if cells >= 1 else 0)
        return seconds


class Field:
    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._order = list(PEERS)
        self._trials: dict[Peer, list[_Trial]] = defaultdict(list)

    def run(self, row: Row, pairs: list[Pair], edits: int, at_least: float) -> dict[Peer, Timing]:
        """Waits `at_least` seconds for a peer, even past the usual limit."""
        size = sum(min(len(a), len(b)) for a, b in pairs) // len(pairs)
        this = _Trial(row.family, size, edits, 0)
        timings: dict[Peer, Timing] = {}
        limit, best = max(self._limit, at_least), None
        for peer in self._order:
            if size > peer.longest or edits / len(pairs) > peer.most_edits:
                continue
            trials = self._trials[peer] if row.family else []
            if any(trial.implies(peer, this) >= limit for trial in trials):
                timing = Timing(End.SPARED, limit)
            else:
                timing = time_peer(peer, pairs, limit)
                if timing.end is End.TIMED_OUT:
                    trials.append(this._replace(seconds=limit))
            if timing.end in STOPPED and best:
                timing = timing._replace(end=End.OUTRUN)
            timings[peer] = timing
            if timing.end is End.FINISHED and (not best or timing.seconds < timings[best].seconds):
                # With room for a first call, which is slower than the best.
                best, seconds = peer, timing.seconds
                limit = min(limit, 1.05 * seconds + min(0.05 + seconds, 0.4))
        self._order.sort(key=lambda peer: peer != best)  # likely to be the next row's fastest too
        return timings
