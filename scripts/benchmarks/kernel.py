"""Times the edit distance kernel beside pywfa, RapidFuzz and edlib, and checks its targets."""

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks import kernel_inputs as inputs
from benchmarks import kernel_targets as targets
from benchmarks.kernel_inputs import Pair, Row
from benchmarks.kernel_peers import PEERS, best_time, reference_distance, time_peers
from benchmarks.kernel_targets import Check, at_least, duration
from gitdelta._edits.distance import compare, distance, kernel_info

RACES = ("grid", "grid4", "dna", "histories", "blocks", "repeats", "small")
OTHERS = ("floor", "compare", "threads", "memory", "paper")


class Race(NamedTuple):
    name: str
    size: float
    ratio: float
    """The fastest peer's time over ours. If none finished, the time limit stands in for it."""
    agrees: bool


def race(name: str, pairs: list[Pair], limit: float, peers: list[str]) -> Race:
    ours, answers = best_time(lambda: [distance(a, b) for a, b in pairs])
    timings = time_peers(pairs, limit, peers)
    dissent = {
        peer: [k for k, theirs in enumerate(timing.answers) if theirs not in (None, answers[k])]
        for peer, timing in timings.items()
    }
    # Peers have faults too, so a dispute goes to the full table.
    agrees = all(
        answers[k] == reference_distance(*pairs[k]) for places in dissent.values() for k in places
    )
    if timings:
        fastest = min(timings, key=lambda peer: timings[peer].seconds)
        peers.sort(key=lambda peer: peer != fastest)  # likely to be the next row's fastest too
        ratio = timings[fastest].seconds / ours
        against = f"{duration(timings[fastest].seconds):>10} {fastest:<12} {ratio:7.1f}x"
    else:
        ratio = limit / ours
        against = f"{f'> {limit:g} s':>10} {'(unchecked)':<12} {f'> {ratio:.0f}':>7}x"
    note = "".join(f"  {peer} differs on {len(at)}" for peer, at in dissent.items() if at)
    print(f"{name:<44} {duration(ours):>10} {against}{note}", flush=True)
    return Race(name, sum(len(a) for a, _ in pairs) / len(pairs), ratio, agrees)


def undecided_check(name: str, pairs: list[Pair]) -> Check:
    seconds, results = best_time(lambda: [compare(a, b) for a, b in pairs])
    undecided = sum(result.verdict == "undecided" for result in results)
    measured = f"{undecided} of {len(pairs):,} ({duration(seconds)} in all)"
    return Check(f"undecided, {name}", measured, "under 0.5%", undecided < 0.005 * len(pairs))


def race_checks(races: list[Race], complete: bool) -> Iterator[Check]:
    agreeing = sum(race.agrees for race in races)
    yield Check(
        "rows with no wrong answer",
        f"{agreeing} of {len(races)}",
        "all",
        agreeing == len(races),
    )
    if large := [race for race in races if race.size >= 1000]:
        worst = min(large, key=lambda race: race.ratio)
        yield at_least("least lead, rows of 1 KB or more", worst.ratio, 1, worst.name)
    mean = geometric_mean(race.ratio for race in races)
    if complete:
        yield at_least("lead as a geometric mean", mean, 5, f"{len(races)} rows")
    else:
        print(f"geometric mean of these {len(races)} rows: {mean:.1f}x")
    for race in races:
        if race.name.startswith("n=1e8 k=1e5"):
            yield at_least("lead at n=1e8 k=1e5", race.ratio, 10, race.name)


def rows_of(group: str, options: argparse.Namespace) -> Iterable[Row]:
    quick, data = options.quick, options.data
    if group in ("dna", "histories") and not data:
        print(f"skipped: the rows of {group} that need --data")
    bundles = sorted(data.glob("*.bundle")) if data else []
    return {
        "grid": inputs.grid_rows(inputs.LARGE, quick),
        "grid4": inputs.grid_rows(inputs.DNA, quick),
        "dna": inputs.dna_rows(data, quick) if data else iter(()),
        "histories": inputs.history_rows(bundles + options.repo, quick),
        "blocks": inputs.block_rows(quick),
        "repeats": inputs.repeat_rows(quick),
        "small": inputs.small_rows(),
    }[group]


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench kernel", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="a subset that takes two or three minutes")
    add("--data", type=Path, metavar="DIR", help="a folder with dna/ and *.bundle")
    add("--repo", type=Path, action="append", default=[], metavar="PATH", help="another history")
    add("--group", action="append", choices=RACES + OTHERS, help="only these rows")
    add("--rows", default="", metavar="TEXT", help="only the races whose name contains TEXT")
    add("--limit", type=float, default=10, metavar="SECONDS", help="for a peer on a row (10)")
    options = parser.parse_args(argv)
    for path in [options.data, *options.repo]:
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    return options


def main(argv: list[str]) -> int:
    options = parse(argv)
    groups = options.group or RACES + OTHERS
    info = kernel_info()
    print(f"kernel: {info.isa}, {info.threads} threads; each peer has one")
    print(f"{'row':<44} {'auto':>10} {'fastest peer':>23} {'lead':>8}")

    races: list[Race] = []
    checks: list[Check] = []
    peers = list(PEERS)
    for group in (group for group in RACES if group in groups):
        for row in rows_of(group, options):
            if options.rows in row.name and (pairs := row.pairs()):
                races.append(race(row.name, pairs, options.limit, peers))
                if group == "histories":
                    checks.append(undecided_check(row.name, pairs))
    if races:
        checks += race_checks(races, set(RACES) <= set(groups) and not options.rows)

    others: dict[str, Callable[[bool], Iterator[Check]]] = {
        "floor": targets.floor_checks,
        "compare": targets.compare_checks,
        "threads": targets.thread_checks,
        "memory": targets.memory_checks,
        "paper": lambda quick: targets.paper_checks(quick, options.limit),
    }
    for group in (group for group in OTHERS if group in groups):
        checks += others[group](options.quick)

    print()
    for check in checks:
        mark = "ok" if check.met else "MISSED"
        print(f"{mark:<7}{check.what}: {check.measured}; target: {check.target}")
    return 0 if all(check.met for check in checks) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
