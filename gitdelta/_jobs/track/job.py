"""`track` and `untrack`, and what `install` and `uninstall` do about the filter."""

import os
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from gitdelta._jobs.track import drivers, patterns
from gitdelta._jobs.track.leaving import match_blobs
from gitdelta._repo import filtered, outside
from gitdelta._repo.config_file import config_path
from gitdelta._repo.location import GitError, Location
from gitdelta._repo.pattern_file import NAME
from gitdelta._system.errors import GitDeltaError, NotFoundError, describe
from gitdelta._system.files import remove
from gitdelta._system.home import Home


class Tracking(NamedTuple):
    added: list[str]
    already: list[str]
    files: list[bytes]
    """That the patterns match."""
    overridden: list[bytes]
    """Those of them from which another line takes the filter away."""


def track(location: Location, typed: Sequence[str]) -> Tracking:
    wanted = list(dict.fromkeys(patterns.from_top(location, pattern) for pattern in typed))
    files = filtered.files_matching(location, wanted)
    patterns.require_free(location, wanted, files)
    present = {each.pattern for each in patterns.tracked(location)}
    if added := [pattern for pattern in wanted if pattern not in present]:
        patterns.add(location, added)
    drivers.set_up(location.git, config_path(location))
    filters = filtered.filters_of(location, files)
    already = [pattern for pattern in wanted if pattern in present]
    return Tracking(added, already, files, [path for path in files if path not in filters])


def untrack(location: Location, typed: Sequence[str]) -> tuple[list[str], int]:
    """The patterns, and the count of files that now have their blobs' bytes."""
    lines, wanted = patterns.tracked(location), []
    present = list(dict.fromkeys(each.pattern for each in lines))
    for pattern in typed:
        # `track` lists them as from the top, wherever it is run.
        meant = patterns.from_top(location, pattern)
        if meant not in present and (meant := pattern) not in present:
            others = f"these are: {' '.join(present)}" if present else "none is"
            raise NotFoundError(f"the pattern {pattern} is not tracked; {others}")
        wanted.append(meant)
    files = set(filtered.files_matching(location, wanted))
    files -= set(filtered.files_matching(location, set(present) - set(wanted)))
    entries = [entry for entry in filtered.filtered_entries(location) if entry.path in files]
    count = match_blobs(location, entries)
    patterns.remove(lines := [each for each in lines if each.pattern in wanted])
    for path in {each.file.path for each in lines}:
        # Git would read the index's copy in place of a missing file.
        if not os.path.getsize(path) and not _is_staged(location, path):
            remove(path)
    return list(dict.fromkeys(wanted)), count


def is_asked_for(location: Location) -> bool:
    """Whether the attributes of this work tree name the filter."""
    # A partial clone may lack a .gitattributes that is outside its sparse checkout.
    with suppress(GitError):
        return bool(location.work_tree) and bool(
            patterns.tracked(location) or filtered.filtered_entries(location)
        )
    return False


def end_filtering(location: Location) -> int | None:
    """In every work tree. Returns the count of files changed, or None if no filter was at work."""
    config, count = config_path(location), None
    is_set = drivers.is_set_in(location.git, config)
    is_on = drivers.state(location.git) is not drivers.State.OFF
    if is_on and (is_set or is_asked_for(location)):
        count = sum(map(_match_all, filtered.work_trees(location)))
        drivers.take_down(location.git, config)
        if drivers.state(location.git) is not drivers.State.OFF:
            drivers.turn_off(location.git, config)
    return count


def end_global_filtering(home: Home, config: str) -> tuple[int, list[str]]:
    """Returns the count of files changed, and the errors of work trees that could not be."""
    count, errors, users = 0, [], drivers.global_users(home)
    for top in users.paths():
        try:
            location = filtered.locate_work_tree(top)
            if location and not drivers.is_set_in(location.git, config_path(location)):
                count += _match_all(location)
        except (GitDeltaError, OSError) as error:
            errors.append(f"{top}: {describe(error) if isinstance(error, OSError) else error}")
    drivers.take_down(outside.git, config)
    users.forget(only_missing=False)
    return count, errors


def _match_all(location: Location) -> int:
    return match_blobs(location, filtered.filtered_entries(location))


def _is_staged(location: Location, path: str) -> bool:
    if os.path.basename(path) != NAME:
        return False
    return bool(location.git("--literal-pathspecs", "ls-files", "--", path))
