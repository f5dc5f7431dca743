"""The filter: what git stores for a tracked file, and what it checks out."""

import os
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from itertools import chain, islice

from gitdelta._archive.convert import Source, to_file
from gitdelta._archive.model import File, Refusal
from gitdelta._archive.streams import empty, pieces, size_of
from gitdelta._pack.format import BLOB, HASHES
from gitdelta._repo.adding import index_path
from gitdelta._repo.conversions import Conversions
from gitdelta._repo.filter_protocol import Channel, Request
from gitdelta._repo.location import Location
from gitdelta._repo.recorded import RecordedBlobs
from gitdelta._repo.settings import Settings
from gitdelta._system.errors import GitDeltaError

_IN_MEMORY = 4 << 20


def scratch_file(location: Location) -> File:
    """Nameless, and in git's folder if possible: the usual one may be in memory."""
    folder = location.git_dir if os.access(location.git_dir, os.W_OK) else None
    return tempfile.SpooledTemporaryFile(_IN_MEMORY, dir=folder)


def blob_id(location: Location, file: File) -> str:
    digest = HASHES[location.hash_name].start_object(BLOB, size_of(file))
    for piece in pieces(file):
        digest.update(piece)
    return digest.digest().hex()


class Filter:
    def __init__(self, location: Location, warn: Callable[[bytes, Exception], None]) -> None:
        """`warn` is told of each file that passes through, and why."""
        self._location, self._warn = location, warn
        self._recorded, self._conversions = RecordedBlobs(location), Conversions(location)
        self._index_stamp: object = None

    def close(self) -> None:
        self._recorded.close()
        self._conversions.close()

    def serve(self, channel: Channel) -> None:
        with closing(self), suppress(EOFError):
            for request in channel.requests():
                self._serve_one(channel, request)

    def _serve_one(self, channel: Channel, request: Request) -> None:
        with ExitStack() as stack:
            source, sink = scratch_file(self._location), scratch_file(self._location)
            for file in (source, sink):
                stack.callback(_discard, file)
            try:
                channel.receive(source)
                result = self._convert(request, source, sink)
                result.flush()
            except (GitDeltaError, OSError, MemoryError) as error:
                self._warn(request.path, error)
                channel.decline()
            else:
                channel.answer(pieces(result))

    def _convert(self, request: Request, source: File, sink: File) -> File:
        if request.command == "smudge":
            return sink if to_file(source, sink) else source
        try:
            return self._clean(request.path, source, sink)
        except Refusal as refusal:
            self._warn(request.path, refusal)
            return source

    def _clean(self, path: bytes, source: File, sink: File) -> File:
        """A file that holds what git has already keeps that blob, whatever form it is in. So one
        that was committed without the filter does not show as modified."""
        self._follow_index()
        recorded = self._recorded.ids(path)
        first = list(islice(recorded, 1))
        if first and blob_id(self._location, source) in first:
            return source
        archive = Source(source)
        if undoing := " ".join(self._conversions.of(path)):
            raise GitDeltaError(
                f"git would take it for text and damage it; give it {undoing} in .gitattributes"
            )
        for oid in chain(first, recorded):
            empty(sink)
            if self._recorded.copy(oid, sink) and archive.is_held_by(sink):
                return sink
        archive.write_blob(sink, self._settings.resync_size)
        return sink

    def _follow_index(self) -> None:
        """A rebase writes it again at each step, and perhaps .gitattributes too."""
        stamp = None
        with suppress(FileNotFoundError):
            status = os.stat(index_path(self._location))
            stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if stamp != self._index_stamp:
            self.close()
        self._index_stamp = stamp

    @cached_property
    def _settings(self) -> Settings:
        return self._location.read_settings()


def _discard(file: File) -> None:
    # On a full disk, closing fails as writing did.
    with suppress(OSError):
        file.close()
