"""From a user's archive to its blob, and back. Files are seekable, and a sink also readable."""

import hashlib
from typing import Any, NamedTuple

from gitdelta._archive import gzip_file, zip_records
from gitdelta._archive.gzip_file import GzipFile
from gitdelta._archive.model import (
    LARGEST_FILE,
    Archive,
    Cause,
    File,
    Form,
    Refusal,
    require,
    require_content,
)
from gitdelta._archive.streams import empty, have_same_bytes, size_of
from gitdelta._archive.zip_directory import find_end
from gitdelta._archive.zip_file import ZipFile

# What hosts call 100 MB. GitHub means the latter.
HOST_LIMITS = (100_000_000, 100 << 20)
# An Office document with a password is not a ZIP file, but a compound file around one.
COMPOUND_FILE, _ENCRYPTED_PACKAGE = b"\xd0\xcf\x11\xe0", "EncryptedPackage".encode("utf-16-le")
_PROGRAMS = (b"MZ", b"\x7fELF", b"#!", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")


class Survey(NamedTuple):
    digest: bytes
    """Of all that is kept. It is the same for every form of an archive."""
    content_size: int
    is_compressed: bool


def open_archive(file: File) -> Archive[Any]:
    file.seek(0)
    start = file.read(4)
    if start.startswith((gzip_file.START, zip_records.LOCAL_START, zip_records.END_START)):
        require(size_of(file) <= LARGEST_FILE, Cause.TOO_LARGE)
        return GzipFile(file) if start.startswith(gzip_file.START) else ZipFile(file)
    require(start != zip_records.DESCRIPTOR_START, Cause.SPLIT)
    require(start != COMPOUND_FILE or _ENCRYPTED_PACKAGE not in file.read(1 << 16), Cause.ENCRYPTED)
    require(find_end(file) is not None, Cause.NOT_AN_ARCHIVE)
    raise Refusal(Cause.SELF_EXTRACTOR if start.startswith(_PROGRAMS) else Cause.STRAY_BYTES)


class Source:
    """An archive that has been read through once, and found sound."""

    def __init__(self, file: File) -> None:
        self._archive, self._size = open_archive(file), size_of(file)
        self._survey = _survey(self._archive)

    def is_held_by(self, file: File) -> bool:
        """Whether that is the same archive, however it is compressed."""
        try:
            other = open_archive(file)
            return other.outline() == self._archive.outline() and _survey(other) == self._survey
        except Refusal:
            return False

    def write_blob(self, sink: File, resync_size: int) -> Form:
        require(self._survey.is_compressed, Cause.NOT_COMPRESSED)
        # What is larger than this could not be read again.
        resync_size, form = min(resync_size, LARGEST_FILE), Form.EXPANDED
        if self._survey.content_size > resync_size or self._write(form, sink) > resync_size:
            size = self._write(form := Form.RESYNCING, sink)
            for limit in (resync_size, *HOST_LIMITS, LARGEST_FILE):
                is_passed = resync_size <= limit and self._size <= limit < size
                require(not is_passed, Cause.WOULD_PASS_LIMIT, limit)
            require_content(self._survey.content_size, size)
        require(self.is_held_by(sink), Cause.READS_BACK_WRONG)
        return form

    def write_ordinary(self, sink: File) -> bool:
        self._write(Form.ORDINARY, sink)
        return self.is_held_by(sink)

    def _write(self, form: Form, sink: File) -> int:
        return _write(self._archive, form, sink)


def to_blob(source: File, sink: File, resync_size: int) -> Form:
    """Raises Refusal if the file is to pass through."""
    return Source(source).write_blob(sink, resync_size)


def to_file(blob: File, sink: File) -> bool:
    """Compresses a blob if it is, byte for byte, one that we expanded. Returns whether it did."""
    try:
        if not (archive := open_archive(blob)).may_be_expanded():
            return False
        _write(archive, Form.EXPANDED, sink)
        return have_same_bytes(blob, sink) and Source(blob).write_ordinary(sink)
    except Refusal:
        return False


def _write(archive: Archive[Any], form: Form, sink: File) -> int:
    empty(sink)
    archive.write(archive.members(), form, sink)
    return sink.tell()


def _survey(archive: Archive[Any]) -> Survey:
    whole, size, is_compressed = hashlib.sha256(repr(archive.comment).encode()), 0, False
    for member in archive.members():
        content = hashlib.sha256()
        for piece in member.content:
            content.update(piece)
            size += len(piece)
        whole.update(repr((member.is_compressed, member.header, content.digest())).encode())
        is_compressed |= member.is_compressed
    return Survey(whole.digest(), size, is_compressed)
