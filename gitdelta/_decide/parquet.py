"""How a Parquet file's columns are stored, from its footer, in Thrift's compact protocol."""

from typing import Any, NamedTuple

from gitdelta._system.buffers import Bytes

START = b"PAR1"
# The numbers of fields in parquet.thrift.
_ROW_GROUPS, _COLUMNS, _METADATA, _CRYPTO_METADATA = 4, 1, 3, 8
_ENCODINGS, _CODEC, _STORED_SIZE = 2, 4, 7
_DICTIONARY_ENCODINGS = {2, 8}
_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET = range(1, 11)
_STRUCT = 12
# Bounds the time that a footer can take.
_MOST_VALUES = 200_000


class Column(NamedTuple):
    size: int
    is_compressed: bool
    has_dictionary: bool
    is_encrypted: bool


def first_columns(content: Bytes) -> list[Column] | None:
    """Those of the first row group, or None if the footer cannot be read."""
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    if content[-4:] != START or start < 0:
        return None
    try:
        return [
            Column(
                size=int(chunk[_METADATA][_STORED_SIZE]),
                is_compressed=chunk[_METADATA][_CODEC] != 0,
                has_dictionary=not _DICTIONARY_ENCODINGS.isdisjoint(chunk[_METADATA][_ENCODINGS]),
                is_encrypted=_CRYPTO_METADATA in chunk,
            )
            for chunk in _Reader(content, start).struct(last=_ROW_GROUPS)[_ROW_GROUPS][_COLUMNS]
        ]
    except (LookupError, TypeError, ValueError, RecursionError):
        return None


class _Reader:
    """Keeps only numbers, lists and structs."""

    def __init__(self, content: Bytes, at: int) -> None:
        self._content, self._at, self._values = content, at, 0

    def struct(self, last: int | None = None) -> dict[int, Any]:
        """Stops at the list in the field `last`, and takes its first struct for it."""
        fields, number = {}, 0
        while header := self._byte():
            self._count()
            number = number + (header >> 4) if header >> 4 else self._value(_I16)
            if number == last:
                self._list_header()
                return {number: self.struct()}
            fields[number] = None if header & 15 in (_TRUE, _FALSE) else self._value(header & 15)
        return fields

    def _count(self, values: int = 1) -> None:
        self._values += values
        if self._values > _MOST_VALUES:
            raise ValueError

    def _value(self, kind: int) -> Any:
        if kind in (_TRUE, _FALSE, _BYTE):
            return self._byte()
        if kind in (_I16, _I32, _I64):
            return (zigzag := self._varint()) >> 1 ^ -(zigzag & 1)
        if kind in (_DOUBLE, _BINARY):
            length = 8 if kind == _DOUBLE else self._varint()
            self._at += length
            return None
        if kind in (_LIST, _SET):
            count, kind = self._list_header()
            self._count(count)
            return [self._value(kind) for _ in range(count)]
        if kind == _STRUCT:
            return self.struct()
        raise ValueError

    def _list_header(self) -> tuple[int, int]:
        count, kind = divmod(self._byte(), 16)
        return self._varint() if count == 15 else count, kind

    def _varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self._byte()) & 127) << shift
            if byte < 128:
                return value
        raise ValueError

    def _byte(self) -> int:
        self._at += 1
        return self._content[self._at - 1]
