"""One round: operations and faults side by side, and then the checks."""

import shutil
import signal
import threading
import time
import traceback
from collections.abc import Callable
from functools import partial
from random import Random

from tortures.checks import check
from tortures.faults import TRACER, choose_faults
from tortures.machine import Failure
from tortures.operations import OPERATIONS, Lane, Operation
from tortures.processes import Process, send, with_descendants
from tortures.repository import READER
from tortures.steps import Abandoned, Round, Step

PATIENCE = 180
# The chances that a lane has 0, 1, 2 or 3 operations.
_LENGTHS = {
    Lane.WORKTREE: [5, 75, 20, 0],
    Lane.TRANSFER: [70, 30, 0, 0],
    Lane.HOUSEKEEPING: [10, 35, 35, 20],
    Lane.READER: [50, 45, 5, 0],
    Lane.GITDELTA: [65, 35, 0, 0],
    Lane.TWIN: [88, 12, 0, 0],
}


def _choose_lanes(round: Round, random: Random) -> list[list[tuple[Operation, Step]]]:
    setup, lanes = round.repository.machine.setup, []
    for lane, lengths in _LENGTHS.items():
        possible = [
            each
            for each in OPERATIONS
            if each.lane is lane
            and each.since <= setup.git_version
            and each.name not in setup.without
            and (setup.gitdelta or lane not in (Lane.GITDELTA, Lane.TWIN))
        ]
        (length,) = random.choices(range(len(lengths)), lengths)
        if possible and length:
            chosen = random.choices(possible, [each.weight for each in possible], k=length)
            lanes.append([(each, Step(round, each.name, random)) for each in chosen])
    return lanes


def _run_lane(lane: list[tuple[Operation, Step]]) -> None:
    for operation, step in lane:
        if operation.lane is not Lane.WORKTREE and step.random.random() < 0.7:
            step.wait_for_a_moment()
        with step.turn(*operation.turns):
            if step.round.power_cut:
                return
            step.round.count("operations", operation.name)
            operation.action(step)


def _start(round: Round, action: Callable[[], None]) -> threading.Thread:
    def run() -> None:
        try:
            action()
        except Abandoned:
            pass
        except Failure as failure:
            round.failures.append(str(failure))
        except Exception:
            round.failures.append(f"the script itself failed: {traceback.format_exc()}")

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    return thread


def _transient(alive: list[Process]) -> list[Process]:
    daemons = with_descendants([process for process in alive if process.is_daemon], alive)
    lasting = {process.pid for process in daemons if process.is_gitdelta}
    return [p for p in alive if p.pid not in lasting and p.tag not in (READER, TRACER)]


def _settle(round: Round, threads: list[threading.Thread]) -> None:
    """Waits until only an idle daemon is left. Asking it would let it mend what it finds."""
    processes, deadline = round.repository.machine.processes, round.start + PATIENCE
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    before = None
    while True:
        alive = processes.alive()
        busy = _transient(alive)
        now = {process.pid: process.ticks for process in alive}
        if not busy and now == before:
            return
        if time.monotonic() > deadline:
            with round.starting:
                round.power_cut = True
                processes.kill_all()
            raise Failure(f"still running after {PATIENCE} s: {', '.join(map(str, busy or alive))}")
        before = None if busy else now
        time.sleep(0.06)


def _check(round: Round) -> int:
    try:
        return check(round)
    except Failure as failure:
        if not round.expiry_cut_short:
            raise
        round.log(f"git's own expiry was cut short, so its index is removed: {failure}")
    round.count("excused", "a multi-pack-index that git's own expiry left stale")
    for path in (round.repository.objects, *(clone / "objects" for clone in round.clones)):
        (path / "pack/multi-pack-index").unlink(missing_ok=True)
    round.repository.close_reader()
    return check(round)


def play(round: Round, random: Random) -> None:
    """After a Failure, the processes may be left stopped, so that the state stays as it is."""
    repository, machine = round.repository, round.repository.machine
    faults = choose_faults(machine.setup, random)
    round.faults = {fault.name for fault in faults}
    if random.random() < 0.05:
        round.log("three weeks pass")
        repository.age()
    restart = Step(round, "restart", random)
    if repository.watched and not any(process.is_daemon for process in machine.processes.alive()):
        restart.gitdelta("daemon", "start", daemon=True)

    lanes = [partial(_run_lane, lane) for lane in _choose_lanes(round, random)]
    actions = [partial(f.action, Step(round, f.name, random)) for f in faults if f.action]
    fault_threads = [_start(round, action) for action in actions]
    try:
        _settle(round, [_start(round, lane) for lane in lanes])
    finally:
        round.over.set()
        for thread in fault_threads:
            thread.join()
    if fault_threads:
        _settle(round, [])

    # The watcher may yet wake, and fsck must not see the store change under it.
    frozen = machine.processes.freeze()
    round.log(f"checking; the pack folder has {' '.join(sorted(repository.pack_folder()))}")
    round.count_replaced_packs()
    try:
        round.count("work", "stored", _check(round))
    except Failure as failure:
        round.failures.append(str(failure))
    if round.failures:
        raise Failure("\n".join(round.failures))
    round.count("work", "clones", len(round.clones))

    for path in repository.folder.glob("clone-*"):
        shutil.rmtree(path)
    if any(process.is_git for process in round.killed):
        repository.remove_locks(of_housekeeping=any(p.is_housekeeping for p in round.killed))
    if round.may_fail:
        repository.reset_worktree()
    repository.tip = repository.git("rev-parse", "HEAD")
    send(signal.SIGCONT, frozen)
