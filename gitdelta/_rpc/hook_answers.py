"""Answering a hook, whether it has reached the daemon itself or had to start Python."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Protocol

from gitdelta._decide.record import Record
from gitdelta._jobs.guard import review, smallest_awaited
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.location import Location, locate
from gitdelta._repo.marks import THIN_PUSH, has_mark
from gitdelta._repo.settings import Settings
from gitdelta._report.hook_words import review_lines
from gitdelta._report.words import printable
from gitdelta._system.errors import InvalidArgumentError

# As in hooks/shim.sh.
_BLOCKED, _CUT_SHORT = 86, 4000
# A commit waits this long for the daemon to decide.
_CHECK_SECONDS, _CHECK_BYTES_PER_SECOND = 5, 10 << 20
_UNGUARDED = "; the guard did not run"


class Worker(Protocol):
    """Those that take `seconds` stop waiting after that long. `late` is the line for that."""

    def say(self, line: str) -> None: ...

    def check(
        self, location: Location, settings: Settings, options: CheckOptions, seconds: int, late: str
    ) -> list[Record]: ...

    def hand_over(self, location: Location, settings: Settings) -> None: ...

    def compress_soon(self, location: Location, settings: Settings) -> None: ...

    def store_now(self, location: Location, settings: Settings) -> None: ...

    def store_for_push(
        self, location: Location, settings: Settings, seconds: int, late: str
    ) -> None: ...


def answer(
    hook: str, argument: str, folder: str, environment: Mapping[str, str], worker: Worker
) -> int:
    """The hook's exit status. Whatever goes wrong, the commit or the push goes on after one line.

    `hook` may also be "add" or "install", for those commands.
    """
    unguarded = ""
    try:
        location = locate(folder, environment)
        settings = location.read_settings(environment=environment)
        if hook == "pre-commit":
            unguarded = _UNGUARDED if settings.guard == "block" else ""
            return _before_commit(location, settings, int(argument or 0), worker, unguarded)
        location = location._replace(index_file=None)
        if hook == "pre-push" and (seconds := settings.push_wait):
            late = (
                f"warning: pushing with deltas still pending after gitdelta.pushWait ({seconds} s)"
            )
            deadline = time.monotonic() + seconds
            worker.store_for_push(location, settings, seconds, _line(late))
            if has_mark(location, THIN_PUSH) and (left := deadline - time.monotonic()) > 0:
                _prepare_push(location, settings, argument, left)
        elif hook == "add":
            worker.compress_soon(location, settings)
        elif argument == "wait" or (argument == "unsure" and _is_synchronous(settings)):
            # The pre-commit hook has warned of a bad setting, and `status` will.
            with suppress(InvalidArgumentError):
                worker.store_now(location, settings)
        else:
            worker.hand_over(location, settings)
    except Exception as error:
        worker.say(_line(f"warning: {str(error) or type(error).__name__}{unguarded}"))
    return 0


def _prepare_push(location: Location, settings: Settings, argument: str, seconds: float) -> None:
    """`argument` has two ids for each ref: the new one, and the remote's. After a colon comes the
    remote's name."""
    from gitdelta._jobs.push.job import prepare_push_within

    words, _, remote = argument.partition(":")
    if len(words) < _CUT_SHORT:
        ids = list(map(bytes.fromhex, words.split()))
        updates = list(zip(ids[::2], ids[1::2], strict=True))
        prepare_push_within(location, settings, remote, updates, seconds)


def _line(message: str) -> str:
    return f"gitdelta: {printable(message)}"


def _is_synchronous(settings: Settings) -> bool:
    with suppress(InvalidArgumentError):
        return not settings.asynchronous
    return False


def _before_commit(
    location: Location, settings: Settings, staged_bytes: int, worker: Worker, unguarded: str
) -> int:
    if (smallest := smallest_awaited(location, settings)) is None:
        return 0
    seconds = _CHECK_SECONDS + staged_bytes // _CHECK_BYTES_PER_SECOND
    late = _line(f"warning: the daemon did not check the staged files in {seconds} s{unguarded}")
    records = worker.check(location, settings, CheckOptions(min_size=smallest), seconds, late)
    found = review(location, settings, records)
    for line in review_lines(found, settings):
        worker.say(_line(line))
    return _BLOCKED if found.is_blocked else 0
