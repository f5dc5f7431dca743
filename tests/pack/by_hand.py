"""Packs built byte by byte, which may be wrong in any way."""

import hashlib
import zlib
from typing import NamedTuple

import numpy as np

from _gitdelta.pack import entry_header
from gitdelta._pack.format import BLOB, HASHES, OFS_DELTA, REF_DELTA
from gitdelta._pack.index import write_index
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import PackTable
from gitdelta._pack.writer import StagedPack

SHA1 = HASHES["sha1"]


class Item(NamedTuple):
    content: bytes
    data: bytes
    """The content again, or a delta."""
    stream: bytes
    base: int | bytes | None = None
    """The number of an earlier item, or an id."""

    @property
    def oid(self):
        return SHA1.object_id(BLOB, self.content)


def whole(content, stream=None):
    return Item(content, content, stream or zlib.compress(content, 1))


def as_delta(content, delta, base=0):
    return Item(content, delta, zlib.compress(delta, 1), base)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def emptying(base):
    """The unpadded delta from `base` to the empty blob."""
    return varint(len(base)) + b"\0"


def sealed(data):
    return data + hashlib.sha1(data).digest()


def build(folder, items, alter=lambda body: body):
    """`alter` changes the pack's bytes, before any checksum is taken."""
    body, offsets = b"PACK\0\0\0\2" + len(items).to_bytes(4), []
    for item in items:
        offsets.append(len(body))
        if isinstance(item.base, int):
            body += entry_header(OFS_DELTA, len(item.data), len(body) - offsets[item.base])
        else:
            body += entry_header(REF_DELTA if item.base else BLOB, len(item.data), 0)
            body += item.base or b""
        body += item.stream
    body = alter(body)
    crcs = [zlib.crc32(body[a:b]) for a, b in zip(offsets, [*offsets[1:], None], strict=True)]
    ids, data = np.frombuffer(b"".join(item.oid for item in items), "S20"), sealed(body)
    path = folder / f"pack-{data[-20:].hex()}.pack"
    index = write_index(ids, np.array(offsets), np.array(crcs), data[-20:], SHA1)
    path.write_bytes(data)
    path.with_suffix(".idx").write_bytes(index)
    return StagedPack(str(path), str(path.with_suffix(".idx")), data[-20:], len(data))


def table_of(pack):
    return PackTable(Pack(pack.path, pack.index_path, SHA1))


def with_too_many_codes(content):
    """A stream that libdeflate reads and zlib refuses: its first block declares 288 codes."""
    bits = "0" + "01" + "11111" + "00000" + "1111"
    # Of the codes for lengths, only 1 and 0 exist, with a bit each.
    order = (16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15)
    bits += "".join("100" if length < 2 else "000" for length in order)
    bits += "1" + "0" * 255 + "1" + "0" * 31 + "1"
    # The block's end, and an empty stored block to reach the end of a byte.
    bits += "1" + "000"
    block = int(bits[::-1], 2).to_bytes(-(-len(bits) // 8), "little") + b"\0\0\xff\xff"
    sound = zlib.compress(content, 1)
    return sound[:2] + block + sound[2:]
