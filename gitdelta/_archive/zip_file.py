"""ZIP. An expanded member is stored, and has our mark in the central directory."""

import struct
import zlib
from collections.abc import Iterable, Iterator

from gitdelta._archive import zip_records as records
from gitdelta._archive.model import Cause, File, Form, Member, require
from gitdelta._archive.streams import Inflation, deflated, pieces
from gitdelta._archive.zip_directory import Entry, read_directory
from gitdelta._archive.zip_records import FULL16, Header

# OpenDocument encrypts members without ZIP's flag, and says so here.
MANIFEST, _ENCRYPTION = b"META-INF/manifest.xml", b":encryption-data"
_STORED_SIZE_AT = 18
_ZIP64_VERSION = 45


class ZipFile:
    def __init__(self, file: File) -> None:
        self._file = file
        self.entries, self.comment = read_directory(file)

    def outline(self) -> list[Header]:
        return [entry.header for entry in self.entries]

    def may_be_expanded(self) -> bool:
        return any(entry.form is Form.EXPANDED for entry in self.entries)

    def members(self) -> Iterator[Member[Header]]:
        for entry in self.entries:
            name, content = entry.header.central.name, self._read_content(entry)
            is_compressed = entry.method == records.DEFLATED or entry.form is Form.EXPANDED
            content = _unencrypted(content) if name == MANIFEST else content
            yield Member(name, is_compressed, entry.header, content)

    def write(self, members: Iterable[Member[Header]], form: Form, sink: File) -> None:
        """Sizes go in the local headers: Java reads no stored member that has a descriptor."""
        directory = {}
        for _, is_compressed, header, content in members:
            is_deflated = is_compressed and form is not Form.EXPANDED
            method, offset = records.DEFLATED if is_deflated else records.STORED, sink.tell()
            sink.write(_local_record(header, method))
            stored_size = sum(map(sink.write, deflated(content, form) if is_deflated else content))
            if is_deflated:
                end = sink.tell()
                sink.seek(offset + _STORED_SIZE_AT)
                sink.write(struct.pack("<I", stored_size))
                sink.seek(end)
            mark = form.mark if is_compressed else b""
            directory[header.rank] = _central_record(header, method, stored_size, offset, mark)
        start = sink.tell()
        length = sum(sink.write(directory[rank]) for rank in sorted(directory))
        sink.write(_end_records(len(directory), start, length, self.comment))

    def _read_content(self, entry: Entry) -> Iterator[bytes]:
        end, crc, size = entry.start + entry.stored_size, 0, 0
        inflation = Inflation(self._file, entry.start, end)
        is_deflated = entry.method == records.DEFLATED
        for piece in inflation if is_deflated else pieces(self._file, entry.start, end):
            crc, size = zlib.crc32(piece, crc), size + len(piece)
            require(size <= entry.header.size, Cause.DAMAGED)
            yield piece
        require((crc, size) == (entry.header.crc, entry.header.size), Cause.DAMAGED)
        require(not is_deflated or inflation.offset == end, Cause.STRAY_BYTES)


def _unencrypted(manifest: Iterable[bytes]) -> Iterator[bytes]:
    tail = b""
    for piece in manifest:
        require(_ENCRYPTION not in (text := tail + piece), Cause.ENCRYPTED)
        tail = text[-len(_ENCRYPTION) :]
        yield piece


def _local_record(header: Header, method: int) -> bytes:
    needed, flags, time, name, extra = header.local
    numbers = (needed, flags, method, time, header.crc, header.size, header.size)
    return records.LOCAL.pack(records.LOCAL_START, *numbers, len(name), len(extra)) + name + extra


def _central_record(
    header: Header, method: int, stored_size: int, offset: int, mark: bytes
) -> bytes:
    needed, flags, time, name, extra = header.central
    strings = (name, extra + mark, header.comment)
    return records.CENTRAL.pack(
        records.CENTRAL_START,
        *(header.made_by, needed, flags, method, time, header.crc, stored_size, header.size),
        *map(len, strings),
        *(0, header.internal_attributes, header.external_attributes, offset),
    ) + b"".join(strings)


def _end_records(count: int, start: int, length: int, comment: bytes) -> bytes:
    """Within our limits, only the count can need zip64."""
    short, wide = min(count, FULL16), b""
    if count >= FULL16:
        rest = (records.END64.size - 12, _ZIP64_VERSION, _ZIP64_VERSION, 0, 0)
        wide = records.END64.pack(records.END64_START, *rest, count, count, length, start)
        wide += records.LOCATOR.pack(records.LOCATOR_START, 0, start + length, 1)
    end = records.END.pack(records.END_START, 0, 0, short, short, length, start, len(comment))
    return wide + end + comment
