"""The `status` job, for one repository."""

from gitdelta._home import Home
from gitdelta._install import installed_hooks
from gitdelta._pack.state import read_state
from gitdelta._pending import failures, queued
from gitdelta._repo.location import Location
from gitdelta._requests import RepositoryStatus
from gitdelta._watchlist import read_watch


def repository_status(
    location: Location, home: Home, error: BaseException | None = None
) -> RepositoryStatus:
    """`error` is how the wait for pending work ended, which a full disk may not have recorded."""
    state, watch = read_state(location.state_folder), read_watch(home, location.common_dir)
    failed = failures(location) + ([watch.failure] if watch and watch.failure else [])
    return RepositoryStatus(
        hooks=installed_hooks(location),
        watched=watch is not None,
        pending=len(queued(location)),
        failures=failed or ([f"pending work was not stored: {error}"] if error else []),
        bytes_saved=state.bytes_saved,
        versions_stored=state.versions_stored,
    )
