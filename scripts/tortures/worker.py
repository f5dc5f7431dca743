"""One worker process: a series of repositories, each for some rounds."""

import itertools
import shutil
import signal
import subprocess
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from typing import NamedTuple

from tortures.machine import Failure, Machine, Setup
from tortures.repository import Repository
from tortures.rounds import play
from tortures.steps import Round


class Report(NamedTuple):
    counts: Counter[tuple[str, str]]
    failure: str = ""
    kept: Path | None = None


def _keep(repository: Repository, name: str, lines: list[str]) -> Path:
    machine = repository.machine
    kept = machine.setup.folder / name
    # cp keeps the times, on which git's choice among packs depends.
    subprocess.run(["cp", "-a", repository.folder, kept], check=True)
    if (alternates := kept / "borrower/objects/info/alternates").exists():
        alternates.write_text("../../origin/.git/objects\n")
    for log in machine.folder.glob("home/*.log"):
        shutil.copy(log, kept)
    (kept / "rounds.log").write_text("\n".join(lines) + "\n")
    return kept


def _torture(machine: Machine, numbers: Iterable[int], parent: Connection) -> None:
    """The parent answers each report with whether to play another round."""
    for number in numbers:
        random = Random(f"{machine.setup.seed} {number}")
        repository = Repository(machine, random)
        lines = [f"{machine.setup}", f"hooks: {repository.hooks}, watched: {repository.watched}"]
        length = random.randint(8, 24)
        try:
            for at in range(length):
                if not parent.recv():
                    return
                round = Round(repository, lines, Counter())
                lines.append(f"\nRound {at + 1} of repository {number}")
                try:
                    if at == 0:
                        repository.create(random)
                    play(round, random)
                    if at == length - 1:
                        repository.retire()
                except Failure as failure:
                    machine.processes.kill_all()
                    lines.append(f"FAILED: {failure}")
                    kept = _keep(repository, f"repository-{number}", lines)
                    shutil.rmtree(machine.folder / "home", ignore_errors=True)
                    parent.send(Report(round.counts, str(failure), kept))
                    break
                parent.send(Report(round.counts))
        finally:
            repository.remove()


def work(setup: Setup, first: int, jobs: int, parent: Connection) -> None:
    # The parent ends the run, after the round in hand.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: None)
    with closing(Machine(setup)) as machine:
        _torture(machine, itertools.count(first, jobs), parent)
