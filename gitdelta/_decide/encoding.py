"""Whether a version's bytes are compressed or encrypted, so that a small edit changes most."""

import io
import zlib
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple, cast

from gitdelta._archive import gzip_file, zip_records
from gitdelta._archive.convert import COMPOUND_FILE, open_archive
from gitdelta._archive.model import LARGEST_FILE, Cause, File, Form, Refusal
from gitdelta._archive.zip_file import MANIFEST, ZipFile
from gitdelta._decide import parquet
from gitdelta._decide.ciphertext import is_ciphertext, unwrapped
from gitdelta._system.buffers import Bytes
from gitdelta._system.errors import LimitError

START_SIZE = 16 << 10
_SAMPLE = 4 << 10


class Encoding(StrEnum):
    """The values are public, in the service's `Record`."""

    PLAIN = "plain"
    TRACKABLE = "trackable"
    """Compressed, in a ZIP or gzip file whose headers `track` accepts."""
    COMPRESSED = "compressed"
    MEDIA = "media"
    """Compressed, in a format that has no uncompressed form to speak of."""
    PARQUET = "parquet"
    """With compressed columns."""
    PARQUET_DICTIONARY = "parquet-dictionary"
    """Not compressed, but one new value renumbers those after it."""
    ENCRYPTED = "encrypted"
    RANDOM = "random"
    """Of no known format, and as random as what is compressed or encrypted."""
    TRACKED = "tracked"
    """In a form that `track` wrote."""
    NEWLY_TRACKED = "newly-tracked"
    """The same, where the earlier version was not."""


class Format(NamedTuple):
    encoding: Encoding
    container: str | None = None
    """Only if it is compressed or encrypted."""


_PLAIN, _ENCRYPTED = Format(Encoding.PLAIN), Format(Encoding.ENCRYPTED, "encrypted")
# Offset, mark and name.
_STREAMS = (
    (0, b"\x1f\x8b\x08", "gzip"),
    (0, b"\xfd7zXZ\0", "xz"),
    (0, b"\x28\xb5\x2f\xfd", "zstd"),
    (4, b"1AY&SY", "bzip2"),
    (0, b"\x04\x22\x4d\x18", "lz4"),
    (0, b"7z\xbc\xaf\x27\x1c", "7z"),
    (0, b"Rar!\x1a\x07", "rar"),
)
_MEDIA = (
    (0, b"\x89PNG\r\n", "png"),
    (0, b"\xff\xd8\xff", "jpeg"),
    (0, b"GIF89a", "gif"),
    (8, b"WEBP", "webp"),
    (4, b"ftyp", "mp4"),
    (0, b"\x1a\x45\xdf\xa3", "matroska"),
    (0, b"OggS\0", "ogg"),
    (0, b"fLaC", "flac"),
    (0, b"wOF2", "woff2"),
)


def format_of(start: bytes, size: int, read: Callable[[], Bytes]) -> Format:
    """`start` has up to START_SIZE bytes. `read` gives all, which only a few formats need."""
    if size <= LARGEST_FILE:
        # Short of memory, the start has to do.
        with suppress(MemoryError, LimitError):
            if start.startswith(zip_records.LOCAL_START):
                return _zip_format(read(), start)
            if start.startswith(gzip_file.START):
                return _gzip_format(start, read)
            if start.startswith(parquet.START):
                return _parquet_format(read(), start)
            if start.startswith(COMPOUND_FILE) and _refusal_of(read()) is Cause.ENCRYPTED:
                return _ENCRYPTED
    return _by_start(start)


def _by_start(start: bytes) -> Format:
    if is_ciphertext(start):
        return _ENCRYPTED
    for encoding, marks in ((Encoding.COMPRESSED, _STREAMS), (Encoding.MEDIA, _MEDIA)):
        for at, mark, name in marks:
            if start.startswith(mark, at):
                return Format(encoding, name)
    if start.startswith(b"%PDF-") and (b"/FlateDecode" in start or b"/DCTDecode" in start):
        return Format(Encoding.MEDIA, "pdf")
    if start.startswith(zip_records.LOCAL_START):
        return _PLAIN if start[8:10] == b"\0\0" else Format(Encoding.COMPRESSED, "zip")
    if start.startswith(b"\x93NUMPY"):
        return _PLAIN
    if inner := unwrapped(start):
        return _by_start(inner)
    return Format(Encoding.RANDOM) if _is_random(start) else _PLAIN


def _is_random(start: bytes) -> bool:
    """Past any header. Even the floats of model weights shrink by more than this."""
    sample = start[-_SAMPLE:]
    return len(sample) >= _SAMPLE // 2 and len(zlib.compress(sample, 1)) >= 0.99 * len(sample)


def _matters(size: int, whole: int) -> bool:
    """A compressed part below the default threshold cannot be what keeps a version whole."""
    return 10 * size > whole


def _gzip_format(start: bytes, read: Callable[[], Bytes]) -> Format:
    try:
        try:
            return _first_member_format(start, start)
        except Refusal as refusal:
            if refusal.cause is not Cause.TRUNCATED:
                raise
        return _first_member_format(read(), start)
    except Refusal:
        return _by_start(start)


def _first_member_format(content: Bytes, start: bytes) -> Format:
    archive = gzip_file.GzipFile(_as_file(content))
    if archive.form():
        return Format(Encoding.TRACKED)
    member = next(archive.members())
    if not member.is_compressed:
        # Either level 0, or gzip has found nothing to gain.
        return _by_start(start) if _is_random(start) else _PLAIN
    # Which refuses a signed package.
    next(member.content, None)
    return Format(Encoding.TRACKABLE, "gzip")


def _zip_format(content: Bytes, start: bytes) -> Format:
    try:
        archive = ZipFile(_as_file(content))
        for member in archive.members():
            if member.name == MANIFEST:
                # Which refuses an OpenDocument file that has a password.
                sum(map(len, member.content))
    except Refusal as refusal:
        return _refused_zip_format(refusal.cause, content, start)
    if any(entry.form in (Form.EXPANDED, Form.RESYNCING) for entry in archive.entries):
        return Format(Encoding.TRACKED)
    deflated = [entry for entry in archive.entries if entry.method != zip_records.STORED]
    if _matters(
        sum(e.stored_size for e in deflated if e.stored_size < e.header.size), len(content)
    ):
        return Format(Encoding.TRACKABLE, "zip")
    # As for gzip.
    is_dense = _matters(sum(e.stored_size for e in deflated), len(content)) and _is_random(start)
    return Format(Encoding.COMPRESSED, "zip") if is_dense else _PLAIN


def _refused_zip_format(cause: Cause, content: Bytes, start: bytes) -> Format:
    if cause is Cause.ENCRYPTED:
        return _ENCRYPTED
    if cause not in (Cause.TOO_MANY_MEMBERS, Cause.HEADERS_TOO_LARGE):
        import zipfile

        with suppress(zipfile.BadZipFile, NotImplementedError, ValueError, OverflowError):
            members = zipfile.ZipFile(_as_file(content)).infolist()
            shrunk = sum(m.compress_size for m in members if m.compress_size < m.file_size)
            return Format(Encoding.COMPRESSED, "zip") if _matters(shrunk, len(content)) else _PLAIN
    return _by_start(start)


def _parquet_format(content: Bytes, start: bytes) -> Format:
    if (columns := parquet.first_columns(content)) is None:
        return _by_start(start)
    whole = sum(column.size for column in columns)
    if _matters(sum(column.size for column in columns if column.is_encrypted), whole):
        return _ENCRYPTED
    if _matters(sum(column.size for column in columns if column.is_compressed), whole):
        return Format(Encoding.PARQUET, "parquet")
    if _matters(sum(column.size for column in columns if column.has_dictionary), whole):
        return Format(Encoding.PARQUET_DICTIONARY)
    return _PLAIN


def _refusal_of(content: Bytes) -> Cause | None:
    try:
        open_archive(_as_file(content))
    except Refusal as refusal:
        return refusal.cause
    return None


def _as_file(content: Bytes) -> File:
    return cast(File, _View(content))


class _View(io.RawIOBase):
    """`BytesIO` would copy any buffer that is not `bytes`."""

    def __init__(self, content: Bytes) -> None:
        self._content, self._at = content, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, (0, self._at, len(self._content))[whence] + offset)
        return self._at

    def read(self, size: int = -1) -> bytes:
        data = bytes(self._content[self._at : None if size < 0 else self._at + size])
        self._at += len(data)
        return data
