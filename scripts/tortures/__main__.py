"""Runs gitdelta's hooks, daemon, watcher and commands beside random git operations and faults.

After each round, before gitdelta can mend anything, plain git must read every object that has
ever been reachable, with the right hash, and `git fsck` must pass; so too in a borrower and in
each local clone. A commit may fail only on a full disk or in a power cut. A repository that fails
is kept, with a log of its rounds. The exit status is then 1, as it is if gitdelta did no work.

Git is not safe against itself, so its housekeeping takes turns, and none that prunes at once runs
beside a writer. gitdelta runs beside all of it. `--control` shows that git alone passes. Two
faults of git's own are counted, but fail no round: the multi-pack-index of an expiry that was cut
short, and an empty layer in an incremental one.

A seed fixes the choices, but not the timing.
"""

import argparse
import math
import multiprocessing
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import textwrap
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.connection import Connection, wait
from pathlib import Path

from tortures.faults import GROUPS
from tortures.machine import Setup, mount_tmpfs
from tortures.operations import OPERATIONS
from tortures.worker import Report, work

_SPAWN = multiprocessing.get_context("spawn")
_SECTIONS = {
    "operations": "Operations",
    "faults": "Faults",
    "git gave up": "Git gave up, with room on the disk",
    "gitdelta gave up": "gitdelta gave up",
    "excused": "Excused",
}


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False)


def _parse() -> argparse.Namespace:
    operations = [operation.name for operation in OPERATIONS]
    faults = [fault.name for group in GROUPS for fault in group]
    parser = argparse.ArgumentParser(
        prog="scripts/torture",
        description=__doc__,
        epilog=f"{_wrap('operations: ' + ', '.join(operations))}\n"
        f"{_wrap('faults: ' + ', '.join(faults))}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("seconds", nargs="?", type=float, metavar="SECONDS", help="60, unless --rounds is given")
    add("--rounds", type=int, metavar="N", help="stop after this many")
    add("--git", metavar="PREFIX", help="use PREFIX/bin/git")
    add("--gitdelta", default="gitdelta", metavar="PROGRAM", help="try another installation")
    add("--control", action="store_true", help="leave gitdelta out")
    add("--seed", type=int, default=random.randrange(10**6), metavar="N")
    add("--jobs", type=int, default=4, metavar="N", help="workers; they mostly sleep (default: 4)")
    add("--keep-going", action="store_true", help="go on after a failure")
    add("--without", action="append", default=[], metavar="NAME", help="an operation or a fault")
    add("--no-mount", action="store_true", help="use the disk of TMPDIR, and not a tmpfs")
    options = parser.parse_args()
    if unknown := set(options.without).difference(operations, faults):
        parser.error(f"no operation or fault is called {min(unknown)}; --help lists them")
    if any(n is not None and n <= 0 for n in (options.seconds, options.rounds, options.jobs)):
        parser.error("SECONDS, --rounds and --jobs must be above 0")
    for name, program in [
        ("git", f"{options.git}/bin/git" if options.git else "git"),
        ("gitdelta", options.gitdelta),
    ]:
        if not (found := shutil.which(program)):
            parser.error(f"cannot run {program}; check --{name}")
        setattr(options, name, os.path.abspath(found))
    options.seconds = options.seconds or (math.inf if options.rounds else 60)
    return options


def _succeeds(script: str) -> bool:
    return subprocess.run(["sh", "-c", script], capture_output=True).returncode == 0


def _set_up(options: argparse.Namespace) -> Setup:
    folder = Path(tempfile.mkdtemp(prefix="torture-"))
    version = subprocess.check_output([options.git, "version"], text=True)
    # The two may each be in a folder that also has another of the other.
    (folder / "bin").mkdir()
    (folder / "bin/gitdelta").symlink_to(options.gitdelta)
    path = [str(folder / "bin"), os.path.dirname(options.git), os.environ["PATH"]]
    strace = _succeeds("strace -f --seccomp-bpf -e inject=fsync:delay_exit=1:when=1..2+1 true")
    with ProcessPoolExecutor(1, _SPAWN) as probe:
        tmpfs = not options.no_mount and probe.submit(mount_tmpfs, folder).result()
    return Setup(
        path=os.pathsep.join(path),
        git_version=tuple(int(part) for part in re.findall(r"\d+", version)[:3]),
        gitdelta=None if options.control else options.gitdelta,
        strace=strace,
        attach=strace and _succeeds("sleep 0.3 & strace -p $!"),
        tmpfs=tmpfs,
        without=frozenset(options.without),
        seed=options.seed,
        folder=folder,
    )


def _run(setup: Setup, options: argparse.Namespace, stop: threading.Event) -> list[Report]:
    start, started = time.monotonic(), 0
    reports: list[Report] = []
    busy: list[Connection] = []

    def hand_out(connection: Connection) -> None:
        nonlocal started
        more = not stop.is_set() and started != options.rounds
        more = more and time.monotonic() - start < options.seconds
        connection.send(more)
        if more:
            started += 1
            busy.append(connection)

    workers = []
    for number in range(options.jobs):
        ours, theirs = _SPAWN.Pipe()
        workers.append(_SPAWN.Process(target=work, args=(setup, number, options.jobs, theirs)))
        workers[-1].start()
        theirs.close()
        hand_out(ours)
    while busy:
        ready = wait(busy)
        connection = next(each for each in busy if each in ready)
        busy.remove(connection)
        try:
            report: Report = connection.recv()
        except (EOFError, ConnectionError):
            report = Report(Counter(), "the script itself failed: a worker has died")
        reports.append(report)
        progress = f"{len(reports)} rounds in {time.monotonic() - start:.0f} s"
        if report.failure:
            head = "\n  ".join(report.failure.splitlines()[:4])
            print(f"FAILED after {progress}: {head if report.kept else report.failure}", flush=True)
            if not (options.keep_going and report.kept):
                stop.set()
            if not report.kept:
                continue
            print(f"  kept, with rounds.log, in {report.kept}", flush=True)
        elif len(reports) % 100 == 0:
            print(progress, file=sys.stderr)
        hand_out(connection)
    for worker in workers:
        worker.join()
    return reports


def _summarize(counts: Counter[tuple[str, str]]) -> None:
    for section, title in _SECTIONS.items():
        rows = sorted((name, n) for (within, name), n in counts.items() if within == section)
        if rows and section not in ("operations", "faults"):
            print(f"{title}:", *(f"{n:6} {name}" for name, n in rows), sep="\n")
        elif rows:
            print(_wrap(f"{title}: {', '.join(f'{name} {n}' for name, n in rows)}"))
    print(
        f"gitdelta stored at least {counts['work', 'stored']} versions as deltas, and replaced at "
        f"least {counts['work', 'replaced']} packs. {counts['work', 'clones']} clones were checked."
    )


def main() -> int:
    options = _parse()
    setup = _set_up(options)
    full_disk = "a tmpfs" if setup.tmpfs else "injected ENOSPC" if setup.strace else "none"
    print(
        f"Seed {setup.seed}, git {'.'.join(map(str, setup.git_version))}, "
        f"{setup.gitdelta or 'no gitdelta'}. "
        f"Delays: {'strace and ' if setup.strace else ''}SIGSTOP. Full disk: {full_disk}.",
        flush=True,
    )
    stop, interrupted = threading.Event(), threading.Event()

    def interrupt(*_: object) -> None:
        interrupted.set()
        stop.set()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, interrupt)
    start = time.monotonic()
    reports = _run(setup, options, stop)
    failures = sum(bool(report.failure) for report in reports)
    shutil.rmtree(setup.folder / "bin" if failures else setup.folder)
    counts = sum((report.counts for report in reports), Counter[tuple[str, str]]())
    _summarize(counts)
    print(f"{len(reports)} rounds in {time.monotonic() - start:.0f} s; {failures} failed.")
    if interrupted.is_set():
        return 130
    if setup.gitdelta and not (
        failures or (counts["work", "stored"] and counts["work", "replaced"])
    ):
        print("FAILED: gitdelta did too little for the run to show anything.")
        return 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
