"""The `status` job, for one repository."""

from gitdelta._jobs.compress import find_uncompressed
from gitdelta._jobs.install import installed_hooks
from gitdelta._jobs.pending import failures, has_unfinished_write, queued
from gitdelta._jobs.requests import RepositoryStatus
from gitdelta._jobs.watchlist import read_any_watch
from gitdelta._repo.location import Location
from gitdelta._repo.marks import owes_compression
from gitdelta._storage.state import read_state
from gitdelta._system.home import Home


def repository_status(
    location: Location, home: Home, error: BaseException | None = None
) -> RepositoryStatus:
    """`error` is how the wait for pending work ended, which a full disk may not have recorded."""
    state, watch = read_state(location.state_folder), read_any_watch(home, location.common_dir)
    failed = failures(location) + ([watch.failure] if watch and watch.failure else [])
    settings = location.read_settings()
    left = find_uncompressed(location, settings) if owes_compression(location, settings) else ()
    return RepositoryStatus(
        hooks=installed_hooks(location),
        watched=bool(watch and not watch.is_followed),
        pending=len(queued(location)) or int(has_unfinished_write(location)),
        failures=failed or ([f"pending work was not stored: {error}"] if error else []),
        bytes_saved=state.bytes_saved,
        versions_stored=state.versions_stored,
        bytes_uncompressed=sum(each.excess for each in left),
        followed=watch is not None,
        bytes_lasting=max(0, min(state.bytes_lasting, state.bytes_saved)),
        bytes_ahead_of_gc=state.bytes_ahead_of_gc,
        bytes_repacked=max(0, state.bytes_repacked),
    )
