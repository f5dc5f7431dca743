"""What a hook shim calls once it has found a large file. The shim shows stdout and hides stderr."""

from collections.abc import Sequence
from contextlib import closing, suppress

from gitdelta._daemon.remote import RemoteJobs
from gitdelta._errors import DaemonError, InvalidArgumentError
from gitdelta._record import Decision, Reason, Record
from gitdelta._repo.location import Location, locate
from gitdelta._report.words import printable, size
from gitdelta._requests import CheckOptions
from gitdelta._settings import Settings

# As in hooks/shim.sh.
_BLOCKED = 86
# A commit waits this long for the daemon to start, to answer at all, and to decide.
_START_SECONDS, _PING_SECONDS = 5, 2
_CHECK_SECONDS, _CHECK_BYTES_PER_SECOND = 5, 10 << 20
_MOST_LINES = 10
_ARCHIVES = ("gzip", "xz", "zstd", "bzip2", "lz4", "zip", "7z", "rar", "parquet")


def run(hook: str = "", argument: str = "", *_: str) -> int:
    """Whatever goes wrong, the commit or the push goes on after one line."""
    unguarded = ""
    try:
        location = locate(".")
        settings = location.read_settings()
        if hook == "pre-commit":
            unguarded = "; the guard did not run" if settings.guard == "block" else ""
            return _before_commit(location, settings, int(argument or 0))
        if hook == "pre-push":
            _before_push(location, settings)
        elif argument == "wait" or (argument == "unsure" and _is_synchronous(settings)):
            # The pre-commit hook has warned of a bad setting, and `status` will.
            with suppress(InvalidArgumentError):
                _store_now(location, settings)
        else:
            with closing(RemoteJobs()) as jobs:
                jobs.store_pending(location, settings, wait=False)
    except Exception as error:
        _say(f"warning: {str(error) or type(error).__name__}{unguarded}")
    return 0


def _is_synchronous(settings: Settings) -> bool:
    with suppress(InvalidArgumentError):
        return not settings.asynchronous
    return False


def _say(message: str) -> None:
    print(f"gitdelta: {printable(message)}")


def _connect() -> "closing[RemoteJobs]":
    return closing(RemoteJobs(patience=_START_SECONDS, ping=_PING_SECONDS))


def _before_commit(location: Location, settings: Settings, staged_bytes: int) -> int:
    guard, limit = settings.guard, settings.guard_size
    timeout = _CHECK_SECONDS + staged_bytes / _CHECK_BYTES_PER_SECOND
    with _connect() as jobs:
        records = jobs.check(location, settings, CheckOptions(min_size=settings.min_size), timeout)
    costly = [record for record in records if guard != "off" and (record.cost or 0) > limit]
    blocked = bool(costly) and guard == "block"
    if not blocked:
        _say_some(
            [_saving(r) for r in records if r.decision is Decision.DELTA and r.cost], "deltas"
        )
    start = "blocked" if blocked else "warning"
    _say_some(
        [f"{start}: {r.path} will add {size(r.cost or 0)}: {_cause(r)}" for r in costly],
        "costly files",
    )
    if blocked:
        _say(f"gitdelta.guardSize is {size(limit)}; raise it, or commit with GITDELTA_SKIP=1")
    return _BLOCKED if blocked else 0


def _say_some(lines: Sequence[str], noun: str) -> None:
    for line in lines[:_MOST_LINES]:
        _say(line)
    if len(lines) > _MOST_LINES:
        _say(f"and {len(lines) - _MOST_LINES:,} more {noun}; 'gitdelta check' lists them")


def _saving(record: Record) -> str:
    cost = record.cost or 0
    return f"{record.path}: delta of {size(cost)}, saving {size((record.disk_size or 0) - cost)}"


def _cause(record: Record) -> str:
    if record.decision is Decision.DELTA:
        return "even its delta is that large"
    if record.reason is Reason.EXCLUDED:
        return "its -delta attribute keeps it whole"
    if record.container in _ARCHIVES:
        return (
            f"it is compressed ({record.container}); committing it uncompressed would let it delta"
        )
    if record.container == "encrypted":
        return "it is encrypted, so its versions share no bytes; Git LFS may suit it"
    if record.container:
        return f"it is compressed ({record.container}), so it seldom deltas; Git LFS may suit it"
    if record.reason is Reason.NEW_FILE:
        return "it is a new file, so it is stored whole this once"
    if record.reason is Reason.UNAVAILABLE:
        return "its earlier version is not in this clone, or one is 4 GiB or larger"
    if record.reason is Reason.NO_GAIN:
        return "a delta would be no smaller"
    return f"more of it changed than the threshold of {record.max_edits:,} bytes allows"


def _store_now(location: Location, settings: Settings) -> None:
    try:
        with _connect() as jobs:
            jobs.store_pending(location, settings, wait=True)
    except DaemonError:
        from gitdelta._cli.jobs import LocalJobs

        LocalJobs().store_pending(location._replace(index_file=None), settings)


def _before_push(location: Location, settings: Settings) -> None:
    seconds = settings.push_wait
    with _connect() as jobs:
        try:
            jobs.store_pending(
                location, settings, wait=seconds > 0, timeout=seconds or _PING_SECONDS
            )
        except DaemonError:
            _say(
                f"warning: pushing with deltas still pending after gitdelta.pushWait ({seconds} s)"
            )
