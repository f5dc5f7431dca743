"""Times the edit distance kernel beside WFA2, RapidFuzz and edlib, and checks its targets."""

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks import kernel_inputs as inputs
from benchmarks import kernel_targets as targets
from benchmarks.kernel_field import Field
from benchmarks.kernel_inputs import MB, Pair, Row
from benchmarks.kernel_page import print_heading, print_row, setting, write_results
from benchmarks.kernel_peers import NoWfa2Error, wfa2_driver
from benchmarks.kernel_race import COLUMNS, Race, load_baseline, race, wanted_lead
from benchmarks.kernel_timing import Check, at_least, at_most, times
from gitdelta._edits.distance import compare

SECTIONS = {
    "Random edits": ("grid", "grid4", "dna"),
    "Real edits": ("tables", "blocks", "histories"),
    "Low entropy": ("repeats",),
    "Short inputs": ("small",),
}
RACES = tuple(group for groups in SECTIONS.values() for group in groups)
OTHERS = ("scaling", "script", "floor", "compare", "busy", "paper")
GRIDS = ("grid", "grid4")

# Two runs of one build differ by about this much.
NOISE = 1.1


def undecided_check(name: str, pairs: list[Pair]) -> Check:
    undecided = sum(compare(a, b).verdict == "undecided" for a, b in pairs)
    measured = f"{undecided} of {len(pairs):,}"
    return Check(f"`undecided`, {name}", measured, "under 0.5%", undecided < 0.005 * len(pairs))


def least_lead(what: str, races: list[Race], target: float) -> Iterator[Check]:
    """Where every peer timed out the lead is a lower bound, which can still prove the target."""
    if leads := [(race.lead, race.name, race.fastest is None) for race in races if race.lead]:
        lead, name, is_bound = min(leads)
        short = sum(lead < target for lead, _, _ in leads)
        check = at_least(what, lead, target, f"{name}; {short} of {len(leads)} rows fall short")
        yield check._replace(measured="> " * is_bound + check.measured)


def race_checks(races: list[Race]) -> Iterator[Check]:
    wrong = [race.name for race in races if not race.agrees]
    checked = sum(race.fastest is not None for race in races)
    measured = f"{len(wrong)}; a peer answered {checked} of {len(races)}"
    yield Check("Rows with a wrong answer", "; ".join([measured, *wrong]), "none", not wrong)

    yield from least_lead("Least lead, every row", races, 1)
    for what, group in (("changed rows", "tables"), ("low entropy", "repeats")):
        rows = [race for race in races if race.group == group]
        yield from least_lead(f"Least lead, {what}", rows, wanted_lead(group))
    for what, cases in (("8 to 64 bytes", inputs.SHORT), ("100 to 10,000 bytes", inputs.SMALL)):
        names = {inputs.small_name(*case) for case in cases}
        yield from least_lead(f"Least lead, {what}", [r for r in races if r.name in names], 1)

    fullest = max(races, key=lambda race: race.memory / (race.size / 10 + 50 * MB))
    share = fullest.memory / (fullest.size / 10 + 50 * MB)
    detail = f"{fullest.memory / MB:.1f} MB, {fullest.name}"
    yield at_most("Most memory, over a tenth of the inputs plus 50 MB", share, 1, detail)

    if ratios := [(race.over_baseline, race.name) for race in races if race.over_baseline]:
        ratio, name = max(ratios)
        detail = f"{name}; {times(geometric_mean(ratio for ratio, _ in ratios))} as a mean"
        yield at_most("Most time over the baseline's, random grid", ratio, NOISE, detail)
    heavy = [race for race in races if race.group in GRIDS and race.edits > 50_000]
    if gains := [(race.gain, race.name) for race in heavy if race.gain]:
        gain, name = min(gains)
        yield at_least("Least gain from a second thread, k=1e5", gain, 1.6, name)


def print_summary(races: list[Race]) -> None:
    columns = "Inputs", "Rows", "With a peer's time", "Mean lead", "Median", "Least"
    print_heading("Summary", *columns, "Second thread")
    for title, groups in SECTIONS.items():
        rows = [race for race in races if race.group in groups]
        if leads := [race.lead for race in rows if race.fastest and race.lead]:
            gains = [race.gain for race in rows if race.gain]
            figures = (times(summary(leads)) for summary in (geometric_mean, median, min))
            gain = times(geometric_mean(gains)) if gains else ""
            print_row(title, str(len(rows)), str(len(leads)), *figures, gain)


def rows_of(group: str, options: argparse.Namespace) -> Iterable[Row]:
    quick = options.quick
    return {
        "grid": inputs.grid_rows(inputs.LARGE, quick),
        "grid4": inputs.grid_rows(inputs.DNA, quick),
        "dna": inputs.dna_rows(options.dna, quick) if options.dna else iter(()),
        "tables": inputs.table_rows(quick),
        "histories": inputs.history_rows(options.bundles + options.repo, quick),
        "blocks": inputs.block_rows(quick),
        "repeats": inputs.repeat_rows(quick),
        "small": inputs.small_rows(),
    }[group]


def run_races(options: argparse.Namespace) -> tuple[list[Race], list[Check]]:
    races: list[Race] = []
    checks: list[Check] = []
    field = Field(options.limit)
    for title, groups in SECTIONS.items():
        chosen = (group for group in groups if group in options.group)
        rows = [(g, row) for g in chosen for row in rows_of(g, options) if options.rows in row.name]
        if rows:
            print_heading(title, *COLUMNS)
        for group, row in rows:
            if not (pairs := row.pairs()):
                continue
            baseline = options.baseline if group in GRIDS else None
            try:
                races.append(race(group, row, pairs, field, baseline))
            except TimeoutError:
                print_row(row.name, "", "timed out", *[""] * (len(COLUMNS) - 3))
                checks.append(Check(row.name, "timed out", "an answer", False))
                continue
            print_row(*races[-1].cells())
            if group == "histories":
                checks.append(undecided_check(row.name, pairs))
    return races, checks


def parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench kernel", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="a subset that takes about two minutes")
    add("--data", type=Path, metavar="DIR", help="has dna/ and *.bundle, or is that dna/")
    add("--repo", type=Path, action="append", default=[], metavar="PATH", help="another history")
    add("--baseline", type=Path, metavar="PYTHON", help="one with an earlier gitdelta installed")
    add("--group", action="append", choices=RACES + OTHERS, help="only these rows")
    add("--rows", default="", metavar="TEXT", help="only the races whose name contains TEXT")
    add("--limit", type=float, default=8, metavar="SECONDS", help="for a peer on a row (8)")
    add("--page", type=Path, metavar="FILE", help="rewrite this Markdown file's results")
    options = parser.parse_args(argv)
    for path in [
        options.data,
        options.baseline,
        options.page and options.page.parent,
        *options.repo,
    ]:
        if path and not path.exists():
            parser.error(f"{path} does not exist")
    if options.page and options.page.is_dir():
        parser.error(f"{options.page} is a folder; --page takes a file")
    options.dna = options.data and inputs.find_dna(options.data)
    options.bundles = sorted(options.data.glob("*.bundle")) if options.data else []
    if options.data and not options.dna and not options.bundles:
        parser.error(f"{options.data} has neither {inputs.CHROMOSOME}, dna/ nor a *.bundle")
    options.partial = options.quick or options.group or options.rows
    if not options.limit > 0:
        parser.error("--limit must be more than 0")
    options.group = options.group or RACES + OTHERS * (not options.rows)
    try:
        wfa2_driver()
        options.baseline = options.baseline and load_baseline(options.baseline)
    except (NoWfa2Error, ImportError, OSError) as error:
        parser.error(str(error))
    return options


def preface(options: argparse.Namespace) -> str:
    lines = [setting(), f"A peer has {options.limit:g} s for a row."]
    if options.partial:
        lines.append("Only some of the rows were run.")
    if not options.dna:
        lines.append("Skipped without `--data`: the chromosome.")
    if not options.bundles + options.repo:
        lines.append("Skipped without bundles or `--repo`: the histories.")
    if not options.baseline:
        lines.append("Skipped without `--baseline`: the random grid against an earlier build.")
    return "\n".join(lines)


def main(argv: list[str]) -> int:
    options, start = parse(argv), time.monotonic()
    print(preface(options))
    races, checks = run_races(options)
    if races:
        checks[:0] = race_checks(races)
    others: dict[str, Callable[[bool], Iterator[Check]]] = {
        "scaling": targets.scaling_checks,
        "script": lambda quick: targets.script_checks(quick, options.dna),
        "floor": targets.floor_checks,
        "compare": targets.compare_checks,
        "busy": targets.busy_checks,
        "paper": targets.paper_checks,
    }
    for group in (group for group in OTHERS if group in options.group):
        checks += others[group](options.quick)
    if not checks:
        print("Nothing was measured: no row matches.", file=sys.stderr)
        return 2

    if races:
        print_summary(races)
    print_heading("Targets", "What", "Target", "Measured", "")
    for check in checks:
        print_row(check.what, check.target, check.measured, "ok" if check.met else "MISSED")
    took = f"The run took {time.monotonic() - start:.0f} s."
    print(f"\n{took}")
    if options.page:
        write_results(options.page, f"{preface(options)}\n{took}", ["Summary", "Targets"])
    return 0 if all(check.met for check in checks) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
