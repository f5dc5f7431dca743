"""An archive as text, for `git diff`."""

import io
import os
import re
import tarfile
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from gitdelta._archive.convert import open_archive
from gitdelta._archive.model import HEADING, MOST_MEMBERS, Cause, File, Refusal, require
from gitdelta._archive.streams import PIECE, pieces

# As much as git looks at to tell text from binary.
_SAMPLE = 8000
_TAR_MARK_AT, _TAR_MARK = 257, b"ustar"
_XML_STARTS = (b"<?xml", b"\xef\xbb\xbf<?xml")
_XML_NAMES = (b".xml", b".rels")
_BEFORE_TAG = re.compile(rb"><(?=[^/])")
# Above this, git takes a text file for binary. On 1 GiB from us it dies, even in `git commit -v`.
LONGEST_TEXT = 512 << 20


def as_text(file: File) -> Iterator[bytes]:
    size, text = 0, _listing(file)
    for piece in text:
        yield piece[: LONGEST_TEXT - size]
        if (size := size + len(piece)) > LONGEST_TEXT:
            yield b"\n%sthe rest\n" % HEADING.encode()
            yield _summary(b"text", chain([piece[LONGEST_TEXT - size :]], text))
            return


def _listing(file: File) -> Iterator[bytes]:
    """A text file is given as it is, so that its patches apply."""
    try:
        for member in open_archive(file).members():
            start, content = _with_start(member.content)
            if start.startswith(_TAR_MARK, _TAR_MARK_AT):
                yield from _tar_members(content)
            else:
                yield from _member(member.name, content)
    except (Refusal, tarfile.TarError):
        start, content = _with_start(pieces(file))
        yield from [_summary(b"binary", content)] if b"\0" in start else content


def _summary(kind: bytes, content: Iterable[bytes]) -> bytes:
    crc = size = 0
    for piece in content:
        crc, size = zlib.crc32(piece, crc), size + len(piece)
    return b"%s, %d bytes, CRC-32 %08x\n" % (kind, size, crc)


def _with_start(content: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    while len(start) < _SAMPLE and (piece := next(content, None)):
        start += piece
    return start[:_SAMPLE], chain([start], content)


def _member(name: bytes, content: Iterator[bytes]) -> Iterator[bytes]:
    yield HEADING.encode() + re.sub(rb"[\0-\x1f]", b"?", name) + b"\n"
    yield from _text(name, content)


def _text(name: bytes, content: Iterator[bytes]) -> Iterator[bytes]:
    start, content = _with_start(content)
    if b"\0" in start:
        yield _summary(b"binary", content)
        return
    last = b"\n"
    is_xml = start.startswith(_XML_STARTS) or name.endswith(_XML_NAMES)
    for piece in filter(None, _tag_lines(content) if is_xml else content):
        yield (last := piece)
    yield b"" if last.endswith(b"\n") else b"\n"


def _tag_lines(content: Iterable[bytes]) -> Iterator[bytes]:
    """Office programs write a whole document as one line."""
    held = b""
    for piece in content:
        text = _BEFORE_TAG.sub(b">\n<", held + piece)
        held = text[-2:]
        yield text[:-2]
    yield held


def _tar_members(content: Iterator[bytes]) -> Iterator[bytes]:
    stream = io.BufferedReader(_Stream(content))
    with tarfile.open(fileobj=stream, mode="r|") as tar:
        for count, entry in enumerate(tar):
            require(count < MOST_MEMBERS and not entry.issparse(), Cause.TOO_LARGE)
            name = os.fsencode(entry.name)
            if entry.isreg() and (data := tar.extractfile(entry)):
                yield from _member(name, iter(partial(data.read, PIECE), b""))
            else:
                yield from _member(name, iter([os.fsencode(entry.linkname)]))
    # The next member starts where this one ends.
    for _ in content:
        pass


class _Stream(io.RawIOBase):
    def __init__(self, content: Iterator[bytes]) -> None:
        self._content, self._piece = content, io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not (count := self._piece.readinto(buffer)) and (piece := next(self._content, None)):
            self._piece = io.BytesIO(piece)
        return count
