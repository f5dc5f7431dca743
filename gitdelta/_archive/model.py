"""What the formats have in common: members, the forms in which we write them, and the limits."""

import struct
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from typing import IO, Generic, NamedTuple, Protocol, TypeVar

from gitdelta._system.errors import GitDeltaError

File = IO[bytes]
Header = TypeVar("Header")

LARGEST_FILE = 1_000_000_000
# With the headers, this keeps every size and offset that we write within 32 bits.
LARGEST_CONTENT = 4_000_000_000
LARGEST_HEADERS = 32 << 20
MOST_MEMBERS = 100_000
MOST_EXPANSION, FREE_EXPANSION = 200, 32 << 20

HEADING = "=== "
"""Before each member's name, in the text for `git diff`."""

VERSION = 1
MARK = b"GD"
"""The id of our extra field, in both formats. It holds the version and the form."""
_FIELD = struct.Struct("<2sH")


class Form(Enum):
    """How the members that the user's file had compressed are written."""

    EXPANDED = 0
    RESYNCING = 1
    ORDINARY = None
    """For the work tree: compressed by zlib, with no mark."""

    @property
    def mark(self) -> bytes:
        return b"" if self.value is None else extra_field(MARK, bytes([VERSION, self.value]))


class Cause(Enum):
    """Why a file passes through."""

    NOT_AN_ARCHIVE = auto()
    SELF_EXTRACTOR = auto()
    TRUNCATED = auto()
    DAMAGED = auto()
    STRAY_BYTES = auto()
    SPLIT = auto()
    ENCRYPTED = auto()
    SIGNED = auto()
    INDEXED = auto()
    ALIGNED = auto()
    UNKNOWN_METHOD = auto()
    NEWER_FORM = auto()
    TOO_LARGE = auto()
    EXPANDS_TOO_MUCH = auto()
    TOO_MANY_MEMBERS = auto()
    HEADERS_TOO_LARGE = auto()
    WOULD_PASS_LIMIT = auto()
    READS_BACK_WRONG = auto()
    NOT_COMPRESSED = auto()


class Refusal(GitDeltaError):
    def __init__(self, cause: Cause, number: int = 0) -> None:
        """`number` is the method or the size limit, for the causes that have one."""
        super().__init__(cause.name)
        self.cause, self.number = cause, number


class Member(NamedTuple, Generic[Header]):
    name: bytes
    is_compressed: bool
    """In the user's file, so also if we have expanded it."""
    header: Header
    """All else that is kept. It is the same in every form."""
    content: Iterator[bytes]
    """To be read before the next member is. Raises Refusal at the end if its checksum is wrong."""


class Archive(Protocol[Header]):
    """Accounts for every byte of a file, or raises Refusal."""

    comment: bytes

    def outline(self) -> object:
        """Found without inflating. Archives whose outlines differ do not have the same content."""

    def may_be_expanded(self) -> bool: ...

    def members(self) -> Iterator[Member[Header]]: ...

    def write(self, members: Iterable[Member[Header]], form: Form, sink: File) -> None: ...


def require(condition: object, cause: Cause, number: int = 0) -> None:
    if not condition:
        raise Refusal(cause, number)


def require_content(size: int, file_size: int) -> None:
    require(size <= LARGEST_CONTENT, Cause.TOO_LARGE)
    require(size <= max(FREE_EXPANSION, MOST_EXPANSION * file_size), Cause.EXPANDS_TOO_MUCH)


def extra_field(name: bytes, data: bytes) -> bytes:
    return _FIELD.pack(name, len(data)) + data


def extra_fields(extra: bytes) -> list[tuple[bytes, bytes]] | None:
    """Each id and its data, or None if they do not add up."""
    fields, at = [], 0
    while at + _FIELD.size <= len(extra):
        name, size = _FIELD.unpack_from(extra, at)
        at += _FIELD.size + size
        fields.append((name, extra[at - size : at]))
    return fields if at == len(extra) else None


def marked_form(data: bytes) -> Form:
    require(data in (bytes([VERSION, 0]), bytes([VERSION, 1])), Cause.NEWER_FORM)
    return Form(data[1])
