"""gzip, as in RFC 1952. An expanded member is a deflate stream of stored blocks."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gitdelta._archive import model
from gitdelta._archive.model import Cause, File, Form, Member, Refusal, require
from gitdelta._archive.streams import Inflation, deflated, read_at, size_of

START = b"\x1f\x8b"
_FIXED, _TRAILER, _STORED = struct.Struct("<2sBB6s"), struct.Struct("<II"), struct.Struct("<BHH")
_DEFLATE = 8
_HAS_CRC, _HAS_EXTRA, _HAS_NAME, _HAS_COMMENT, _RESERVED = 2, 4, 8, 16, 0xE0
_LONGEST_STRING = 1 << 16
# So that a member that zlib could not shrink still counts as compressed.
_EMPTY_HUFFMAN_BLOCK = b"\x02\x00\x00\x00\xff\xff"


class Header(NamedTuple):
    flags: int
    fixed: bytes
    """The time, the level and the system."""
    strings: bytes
    """The name and the comment, each with its end."""


class GzipFile:
    comment = b""

    def __init__(self, file: File) -> None:
        self._file, self._size = file, size_of(file)
        self._offset = self._content = 0
        require(self._size >= _FIXED.size + _TRAILER.size, Cause.TRUNCATED)

    def outline(self) -> bytes:
        return read_at(self._file, self._size - _TRAILER.size, _TRAILER.size)

    def form(self) -> Form | None:
        """Of the first member, if we wrote it."""
        self._offset = 0
        return self._read_header()[2]

    def may_be_expanded(self) -> bool:
        return self.form() is Form.EXPANDED or self._is_stored(self._offset)

    def members(self) -> Iterator[Member[Header]]:
        self._offset = self._content = headers = 0
        for _ in range(model.MOST_MEMBERS):
            name, header, form = self._read_header()
            headers += len(header.strings)
            require(headers <= model.LARGEST_HEADERS, Cause.HEADERS_TOO_LARGE)
            is_compressed = form is not None or not self._is_stored(self._offset)
            yield Member(name, is_compressed, header, self._read_content())
            if self._offset == self._size:
                return
        raise Refusal(Cause.TOO_MANY_MEMBERS)

    def write(self, members: Iterable[Member[Header]], form: Form, sink: File) -> None:
        for _, is_compressed, (flags, fixed, strings), content in members:
            extra = form.mark if is_compressed else b""
            header = _FIXED.pack(START, _DEFLATE, flags | _HAS_EXTRA * bool(extra), fixed)
            header += (extra and struct.pack("<H", len(extra)) + extra) + strings
            sink.write(header + (_header_crc(header) if flags & _HAS_CRC else b""))
            if is_compressed and not extra:
                sink.write(_EMPTY_HUFFMAN_BLOCK)
            for piece in deflated(content, form if is_compressed else Form.EXPANDED):
                sink.write(piece)
            # Reading the content has checked the trailer, and passed it.
            sink.write(read_at(self._file, self._offset - _TRAILER.size, _TRAILER.size))

    def _take(self, size: int) -> bytes:
        self._offset += size
        return read_at(self._file, self._offset - size, size)

    def _take_string(self) -> bytes:
        for size in (256, _LONGEST_STRING):
            self._file.seek(self._offset)
            if length := (data := self._file.read(size)).find(b"\0") + 1:
                return self._take(length)
        raise Refusal(Cause.HEADERS_TOO_LARGE if len(data) == size else Cause.TRUNCATED)

    def _read_header(self) -> tuple[bytes, Header, Form | None]:
        start, form = self._offset, None
        self._file.seek(start)
        require(self._file.read(len(START)) == START, Cause.STRAY_BYTES)
        _, method, flags, fixed = _FIXED.unpack(self._take(_FIXED.size))
        require(method == _DEFLATE, Cause.UNKNOWN_METHOD, method)
        require(not flags & _RESERVED, Cause.DAMAGED)
        if flags & _HAS_EXTRA:
            fields = model.extra_fields(self._take(int.from_bytes(self._take(2), "little"))) or []
            # Those in use, such as BGZF's and dictzip's, describe the compressed bytes.
            require([name for name, _ in fields] == [model.MARK], Cause.INDEXED)
            form = model.marked_form(fields[0][1])
        name = self._take_string() if flags & _HAS_NAME else b""
        comment = self._take_string() if flags & _HAS_COMMENT else b""
        # OpenBSD's signify keeps its signature here.
        require(not comment.startswith(b"untrusted comment: "), Cause.SIGNED)
        if flags & _HAS_CRC:
            crc = _header_crc(read_at(self._file, start, self._offset - start))
            require(self._take(len(crc)) == crc, Cause.DAMAGED)
        return name[:-1], Header(flags & ~_HAS_EXTRA, fixed, name + comment), form

    def _is_stored(self, offset: int) -> bool:
        """Whether the deflate stream has only stored blocks."""
        while True:
            kind, size, _ = _STORED.unpack(read_at(self._file, offset, _STORED.size))
            if kind & 0b111:
                return bool(kind & 0b111 == 1)
            offset += _STORED.size + size

    def _read_content(self) -> Iterator[bytes]:
        crc = size = 0
        for piece in (inflation := Inflation(self._file, self._offset, self._size)):
            # An Alpine package starts with the signature of its next member's compressed bytes.
            require(self._content or not piece.startswith(b".SIGN."), Cause.SIGNED)
            crc, size = zlib.crc32(piece, crc), size + len(piece)
            self._content += len(piece)
            model.require_content(self._content, self._size)
            yield piece
        self._offset = inflation.offset
        require(_TRAILER.unpack(self._take(_TRAILER.size)) == (crc, size), Cause.DAMAGED)


def _header_crc(header: bytes) -> bytes:
    return struct.pack("<H", zlib.crc32(header) & 0xFFFF)
