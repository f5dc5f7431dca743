"""What goes wrong in a round. Faults without an action are injected by `Step` into its commands."""

import os
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from random import Random
from typing import NamedTuple

from tortures.machine import Setup
from tortures.processes import TAG, Process, send, with_descendants
from tortures.repository import READER
from tortures.steps import Step

TRACER = "tracer"


def _strike(step: Step, number: signal.Signals, processes: list[Process]) -> None:
    if processes:
        if number is signal.SIGKILL:
            step.round.killed += processes
        send(number, processes)
        step.log(f"{number.name} to {', '.join(map(str, processes))}")
        step.round.count("faults", step.name)


def pause(step: Step) -> None:
    for _ in range(step.random.randint(1, 3)):
        step.wait_for_a_moment()
        alive = step.machine.processes.alive()
        if choices := [p for p in alive if p.is_gitdelta or (p.is_git and p.tag != READER)]:
            chosen = [step.random.choice(choices)]
            _strike(step, signal.SIGSTOP, chosen)
            time.sleep(step.random.uniform(0.02, 0.5))
            send(signal.SIGCONT, chosen)


def kill_one(step: Step) -> None:
    step.wait_for_a_moment()
    alive = step.machine.processes.alive()
    if choices := with_descendants([p for p in alive if p.is_gitdelta], alive):
        _strike(step, signal.SIGKILL, [step.random.choice(choices)])


def kill_gitdelta(step: Step) -> None:
    """Every Python process, as a user would by name. Git and the shells live on."""
    step.wait_for_a_moment()
    _strike(step, signal.SIGKILL, [p for p in step.machine.processes.alive() if p.is_gitdelta])


def power_cut(step: Step) -> None:
    """Of the processes only: what they wrote is there afterwards, synced or not."""
    step.wait_for_a_moment()
    with step.round.starting:
        step.round.power_cut = True
        step.round.killed += step.machine.processes.kill_all()
    step.log(f"killed {', '.join(map(str, step.round.killed))}")
    step.round.count("faults", step.name)


def fill_disk(step: Step) -> None:
    if step.random.random() < 0.7:
        step.wait_for_a_moment()
    step.round.disk_filled = True
    ballast, spare = step.machine.disk / "ballast", step.random.choice([0, 1, 2, 4, 8, 16, 32])
    with open(ballast, "wb") as file:
        # Others are writing too, so the room is taken in ever smaller parts.
        while (room := (disk := os.statvfs(ballast)).f_bavail - spare) > 0:
            with suppress(OSError):
                size = os.fstat(file.fileno()).st_size
                os.posix_fallocate(file.fileno(), size, (room + 1) // 2 * disk.f_frsize)
    step.log(f"{spare} blocks are free")
    step.round.count("faults", step.name)
    step.round.over.wait(step.random.uniform(0.1, 2))
    ballast.unlink()
    step.log("there is room again")


def _trace_daemon(step: Step, options: Callable[[], list[str]]) -> None:
    """Without --seccomp-bpf, whose filter would stay after strace has left."""
    with step.round.starting:
        alive = step.machine.processes.alive()
        if step.round.power_cut or not (pids := [f"-p{p.pid}" for p in alive if p.is_daemon]):
            return
        command = ["strace", "-f", "-o", "/dev/null", *options(), *pids]
        tracer = step.machine.start(step.machine.folder, *command, feed=b"", **{TAG: TRACER})
    step.log(" ".join(command))
    step.round.count("faults", step.name)
    step.round.over.wait(step.random.uniform(1, 2))
    # The kernel lets its tracees go on. Asked to detach, strace can wait for a stopped one.
    tracer.process.kill()
    tracer.wait()
    step.log("strace has left")


def delay_daemon(step: Step) -> None:
    _trace_daemon(step, step.delays)


def no_space_for_daemon(step: Step) -> None:
    _trace_daemon(step, step.no_space)


class Fault(NamedTuple):
    name: str
    chance: float
    action: Callable[[Step], None] | None
    is_possible: Callable[[Setup], bool] = lambda setup: True


# A round has at most one fault of each group.
GROUPS = [
    [Fault("delay", 0.7, None, lambda setup: setup.strace)],
    [Fault("pause", 0.3, pause)],
    [
        Fault("delay-daemon", 0.2, delay_daemon, lambda setup: setup.attach),
        Fault("no-space-daemon", 0.04, no_space_for_daemon, lambda s: s.attach and not s.tmpfs),
    ],
    [
        Fault("kill-one", 0.06, kill_one),
        Fault("kill-gitdelta", 0.04, kill_gitdelta),
        Fault("kill-at-call", 0.1, None, lambda setup: setup.strace),
        Fault("power-cut", 0.06, power_cut),
    ],
    [
        Fault("full-disk", 0.08, fill_disk, lambda setup: setup.tmpfs),
        Fault("no-space", 0.08, None, lambda setup: setup.strace and not setup.tmpfs),
    ],
]


def choose_faults(setup: Setup, random: Random) -> list[Fault]:
    chosen = []
    for group in GROUPS:
        left = random.random()
        for fault in group:
            if fault.is_possible(setup) and fault.name not in setup.without:
                left -= fault.chance
                if left < 0:
                    chosen.append(fault)
                    break
    return chosen
