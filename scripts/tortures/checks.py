"""What must hold after every round, as plain git sees it."""

import io
from collections.abc import Collection
from pathlib import Path
from typing import IO

from tortures.machine import Failure
from tortures.repository import Repository
from tortures.steps import Round

_FORMAT = "--batch=%(objectname) %(objecttype) %(objectsize) %(deltabase)"


def read_object(repository: Repository, stream: IO[bytes], oid: str) -> list[str] | None:
    """The header of `git cat-file`'s next answer, or None if it has not found the object."""
    header = stream.readline().decode().split()
    if len(header) < 3:
        return None
    content = stream.read(int(header[2]) + 1)
    if len(content) <= int(header[2]):
        return None
    if repository.object_id(header[1], content[:-1]) != oid:
        raise Failure(f"git gave the wrong content for {oid}")
    return header


def _fsck(round: Round, path: Path) -> None:
    machine = round.repository.machine
    status, out, errors = machine.start(
        path, "git", "fsck", "--no-progress", "--no-dangling"
    ).wait()
    # Git refuses the layer that it writes itself for packs that hold only duplicates, as it does
    # after its own `repack -a`. Only the words tell this from other faults of the index.
    layers = [*path.glob("**/pack/multi-pack-index.d/*.midx")] if status else []
    if layers and (status, out, errors) == (32, b"", "the midx contains no oid"):
        round.count("excused", "an empty layer that git added to an incremental multi-pack-index")
    elif status:
        said = f"{errors}\n{out.decode(errors='replace')}".strip()
        raise Failure(f"`git fsck` exited with {status} in {path.name}: {said}")


def _check(round: Round, path: Path, also: Collection[str]) -> dict[str, list[str]]:
    repository = round.repository
    require = repository.machine.require
    listing = require(
        path, "git", "rev-list", "--objects", "--no-object-names", "--all", "--reflog"
    )
    oids = sorted({*listing.decode().split(), *also})
    stream = io.BytesIO(require(path, "git", "cat-file", _FORMAT, feed="\n".join(oids).encode()))
    headers = {}
    for oid in oids:
        if not (header := read_object(repository, stream, oid)):
            raise Failure(f"git cannot read {oid} in {path.name}")
        headers[oid] = header
    _fsck(round, path)
    return headers


def check(round: Round) -> int:
    """Returns how many versions are deltas for the first time."""
    repository = round.repository
    headers = _check(round, repository.path, repository.promised)
    for path in (repository.borrower, *round.clones):
        _check(round, path, ())
    repository.promised.update(headers)
    deltas = {
        oid for oid, (_, kind, _, base) in headers.items() if kind == "blob" and base.strip("0")
    }
    new = deltas - repository.deltas
    repository.deltas |= new
    return len(new)
