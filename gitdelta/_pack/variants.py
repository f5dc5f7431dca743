"""Giving a staged pack another checksum, and so another name, without changing what it holds.

Two bits of each zlib header say how hard the compressor tried, and no reader heeds them.
"""

import os
import stat
from collections.abc import Iterator

from gitdelta._pack.format import Hash
from gitdelta._pack.index import write_index
from gitdelta._pack.mapping import chunks
from gitdelta._pack.reader import Pack
from gitdelta._pack.table import PackTable
from gitdelta._pack.writer import StagedPack, write_file
from gitdelta._system import files


def variants(pack: StagedPack, hash: Hash) -> Iterator[StagedPack]:
    """The pack as it is, then three more forms for each entry. Each changes the files in place."""
    yield pack
    table = PackTable(Pack(pack.path, pack.index_path, hash))
    data, mode = table.pack.data, stat.S_IMODE(os.stat(pack.path).st_mode)
    body, crcs = table.pack.size - hash.size, table.crcs.copy()
    for row in (row for row in reversed(range(len(crcs))) for _ in range(3)):
        start = int(table.starts[row])
        flags = (data[start + 1] + 0x40) & 0xE0
        _patch(pack.path, start + 1, bytes([flags + -(data[start] << 8 | flags) % 31]))
        crcs[row] = table.crc(int(table.bounds[row]), int(table.ends[row]))
        digest = hash.new()
        for chunk in chunks(data, 0, body):
            digest.update(chunk)
        old, new = pack.checksum, digest.digest()
        _patch(pack.path, body, new)
        contents = {pack.index_path: write_index(table.ids, table.bounds[:-1], crcs, new, hash)}
        # A bitmap and a reverse index each hold the pack's checksum, and end in their own.
        for path in (pack.path + extension for extension in pack.extras):
            with open(path, "rb") as file:
                content = file.read()[: -hash.size].replace(old, new)
            contents[path] = content + hash.new(content).digest()
        for path, content in contents.items():
            os.unlink(path)
            write_file(path, content, mode)
        yield (pack := pack._replace(checksum=new))


def _patch(path: str, offset: int, content: bytes) -> None:
    with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW), "rb") as file:
        mode = stat.S_IMODE(os.fstat(file.fileno()).st_mode)
        os.fchmod(file.fileno(), mode | stat.S_IWUSR)
        descriptor = os.open(path, os.O_WRONLY | os.O_NOFOLLOW)
        os.fchmod(file.fileno(), mode)
    os.lseek(descriptor, offset, os.SEEK_SET)
    files.write_synced(descriptor, content)
