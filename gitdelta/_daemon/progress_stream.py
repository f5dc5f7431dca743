"""Streaming a job's progress, without ever making the job wait for a slow caller."""

from collections.abc import Callable, Iterator
from concurrent.futures import wait

from gitdelta._daemon.calls import Call
from gitdelta._daemon.executors import Threads
from gitdelta._decide.workspace import Progress
from gitdelta._rpc.lifecycle import short_of_memory
from gitdelta.v1 import gitdelta_pb2 as pb

_INTERVAL = 0.1


def stream_progress(
    job: Callable[[Progress], pb.StoreResponse], call: Call
) -> Iterator[pb.StoreProgress]:
    """Every step is sent, with its latest count. This does not end before the job has."""
    steps: list[tuple[str, int, int | None]] = []

    def note(step: str, done: int, total: int | None) -> None:
        if steps and steps[-1][0] == step:
            steps[-1] = step, done, total
        else:
            steps.append((step, done, total))

    def work() -> pb.StoreResponse:
        try:
            return job(note)
        finally:
            # A daemon that is stopping need not wait for a caller that has stopped reading.
            call.writes = False

    thread = Threads("store")
    if not thread.reserve():
        raise short_of_memory()
    future = thread.submit(work)
    try:
        sent: list[tuple[str, int, int | None]] = []
        is_done = False
        while not is_done:
            is_done = bool(wait([future], _INTERVAL).done)
            before, sent = sent, steps[:]
            for at, (step, done, total) in enumerate(sent):
                if before[at : at + 1] != [sent[at]]:
                    yield pb.StoreProgress(step=step, done=done, total=total or 0)
        yield pb.StoreProgress(result=future.result())
    finally:
        call.stop.set()
        thread.shutdown()
