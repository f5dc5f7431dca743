"""Running every check of a repository, and every repair, in an order in which they can work."""

from collections.abc import Iterator, Sequence
from functools import partial

from gitdelta._jobs.compress import compress_loose
from gitdelta._jobs.doctor.compression import check_compression
from gitdelta._jobs.doctor.leftovers import check_leftovers, remove_abandoned_locks
from gitdelta._jobs.doctor.objects import check_objects, remove_caches, rewrite_unsound_packs
from gitdelta._jobs.doctor.problems import Fault, Problem
from gitdelta._jobs.doctor.root_files import check_owners, give_back
from gitdelta._jobs.install import installed_hooks
from gitdelta._jobs.install.diagnosis import HookFault, diagnose_hooks, repair_hooks
from gitdelta._jobs.mistakes import Slip
from gitdelta._jobs.pending import failures
from gitdelta._jobs.setup_review import review_setup
from gitdelta._jobs.track import drivers
from gitdelta._jobs.track.job import is_asked_for
from gitdelta._repo.location import Location
from gitdelta._repo.maintenance import git_version
from gitdelta._repo.repository import Repository
from gitdelta._repo.writing import open_storage, require_deletable
from gitdelta._storage.locking import without_writers
from gitdelta._storage.storage import replanning
from gitdelta._system.errors import CorruptError, GitDeltaError, InvalidArgumentError, describe
from gitdelta._system.home import Home
from gitdelta._system.stop import Stop

_OLDEST_GIT = (2, 34)
_ATTEMPTS = 4
_REFUSED = {Slip.BAD_VALUE, Slip.NO_VALUE, Slip.IGNORED_LINE}
_REWRITES = {Fault.REFUSED_DELTA, Fault.MISNAMED_PACK}


def diagnose(location: Location, home: Home, has_daemon: bool) -> list[Problem]:
    """Changes nothing. It waits for a write that is under way, whose files look like leftovers."""
    problems = list(check_owners(location))
    are_roots = bool(problems)
    compression = partial(check_compression, home=home, has_daemon=has_daemon)
    for check in (
        _check_store,
        _check_queue,
        compression,
        _check_hooks,
        _check_filter,
        _check_settings,
        _check_attributes,
    ):
        try:
            # One by one, so that those before an error count.
            for problem in check(location):
                problems.append(problem)
        except PermissionError as error:
            if not are_roots:
                problems.append(Problem(Fault.UNREADABLE, error.filename, describe(error)))
        except CorruptError as error:
            problems.append(Problem(Fault.DAMAGED, detail=str(error)))
        except GitDeltaError as error:
            problems.append(Problem(Fault.CANNOT_CHECK, detail=str(error)))
    return list(dict.fromkeys(problems))


def _check_store(location: Location) -> Iterator[Problem]:
    with without_writers(location.objects, location.state_folder, Stop()):
        yield from check_leftovers(location)
        with Repository(location) as repo:
            yield from check_objects(repo, open_storage(repo, Stop()))


def _check_queue(location: Location) -> Iterator[Problem]:
    return (Problem(Fault.FAILED_WORK, detail=words) for words in failures(location))


def _check_hooks(location: Location) -> Iterator[Problem]:
    for finding in diagnose_hooks(location):
        yield Problem(finding.fault, finding.path, is_repairable=finding.is_repairable)


def _check_filter(location: Location) -> Iterator[Problem]:
    state = drivers.state(location.git)
    if state is not drivers.State.ON and is_asked_for(location):
        if state is drivers.State.GONE:
            yield Problem(Fault.FILTER_GONE)
        elif installed_hooks(location):
            yield Problem(Fault.FILTER_OFF)


def _check_settings(location: Location) -> Iterator[Problem]:
    settings = location.read_settings()
    errors = list(settings.errors())
    yield from (Problem(Fault.BAD_SETTING, detail=str(error)) for error in errors)
    if not errors and settings.precious_objects and installed_hooks(location):
        yield Problem(Fault.PRECIOUS_OBJECTS)
    if (version := git_version(location)) < _OLDEST_GIT:
        yield Problem(Fault.OLD_GIT, detail=".".join(map(str, version)))


def _check_attributes(location: Location) -> Iterator[Problem]:
    """Of the values that are refused, only the first: one line may match many files."""
    paths = location.git("ls-files", "-z").split(b"\0")[:-1]
    mistakes = review_setup(location).mistakes
    try:
        with Repository(location) as repo:
            repo.attributes.prefetch(paths)
            repo.attributes.require_sound()
            for path in paths:
                repo.attributes[path].threshold(path)
    except InvalidArgumentError as error:
        yield Problem(Fault.BAD_SETTING, detail=str(error))
        mistakes = [mistake for mistake in mistakes if mistake.slip not in _REFUSED]
    yield from (Problem(Fault.BAD_SETTING, mistake=mistake) for mistake in mistakes)


def repair(location: Location, problems: Sequence[Problem]) -> None:
    """Mends those of `problems` that are repairable. No object is deleted."""
    location.require_unquarantined()
    causes = {problem.cause for problem in problems if problem.is_repairable}
    if Fault.ROOTS_FILES in causes:
        give_back(location)
    if any(isinstance(cause, HookFault) for cause in causes):
        repair_hooks(location, location.read_settings().sharing)
    if not any(isinstance(cause, Fault) and cause is not Fault.ROOTS_FILES for cause in causes):
        return
    remove_abandoned_locks(location.objects)
    remove_caches(problems)

    def attempt() -> None:
        # Taking the lock clears away leftovers and stale indexes.
        with Repository(location) as repo, (storage := open_storage(repo, Stop())).locked():
            if causes & _REWRITES:
                require_deletable(repo)
                rewrite_unsound_packs(storage)

    replanning(_ATTEMPTS, attempt)
    if Fault.UNCOMPRESSED in causes:
        with Repository(location) as repo:
            compress_loose(repo, Stop(), everywhere=True)
