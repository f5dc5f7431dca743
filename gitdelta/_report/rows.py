"""One row for each file of a repository, whatever names it has had."""

from collections.abc import Iterator

from gitdelta._decide.encoding import Encoding
from gitdelta._decide.record import Record
from gitdelta._jobs.series import stem
from gitdelta._report.paths import LARGE, PathTotals

# Names must relate the versions of an archive, but numbered pictures are seldom versions at all.
_NOT_OPAQUE = (None, Encoding.PLAIN, Encoding.MEDIA, Encoding.RANDOM)


class Rows:
    """Follows renames, and series such as dated backups, whose earlier files may be kept."""

    def __init__(self, repository: str) -> None:
        self._repository = repository
        self.all: list[PathTotals] = []
        self._by_name: dict[str, PathTotals] = {}
        self._by_stem: dict[tuple[str, str], PathTotals | None] = {}
        """None where one commit has added several."""

    def of(self, record: Record) -> PathTotals:
        name = record.path
        row = self._by_name.get(name)
        # A name that its file has left may be given to another.
        if row is None or (row.path != name and record.old_path != name):
            row = self._continued(record)
            if row is None:
                self.all.append(row := PathTotals(self._repository, name))
            row.path, row.named_in, self._by_name[name] = name, record.commit, row
            row.names.setdefault(name, 0)
            self._remember(record, row)
        return row

    def _continued(self, record: Record) -> PathTotals | None:
        row = self._by_name.get(record.old_path or "")
        if row and record.is_renamed and row.path in (record.old_path, record.path):
            return row
        # The same rename again, as a merge or another branch makes it.
        if row and record.path in row.names:
            return row
        if (record.new_size or 0) < LARGE:
            return None
        if row and stem(record.path) == stem(record.old_path or ""):
            return row if _may_continue(row, record) else None
        is_opaque = record.encoding not in _NOT_OPAQUE
        for row in map(self._by_stem.get, _stems(record.path)):
            if row and _may_continue(row, record) and (is_opaque or len(row.names) > 2):
                row.is_in_series = True
                return row
        return None

    def _remember(self, record: Record, row: PathTotals) -> None:
        for key in _stems(record.path) if (record.new_size or 0) >= LARGE else ():
            other = self._by_stem.get(key, row)
            is_shared = other is None or (other is not row and other.named_in == record.commit)
            self._by_stem[key] = None if is_shared else row


def _stems(path: str) -> Iterator[tuple[str, str]]:
    """The same name in another dated folder is a surer sign than a like name."""
    folder, _, name = path.rpartition("/")
    yield stem(folder), name
    yield stem(folder), stem(name)


def _may_continue(row: PathTotals, record: Record) -> bool:
    """A series gets a new name with most versions, and one version in a commit."""
    return row.versions < 2 * len(row.names) and row.named_in != record.commit
