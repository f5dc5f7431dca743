from _gitdelta.cache import Cache
from gitdelta import make_delta
from gitdelta._pack import reader
from gitdelta._pack.format import BLOB, HASHES, OFS_DELTA, compress
from gitdelta._pack.writer import PackWriter
from gitdelta._system.stop import Stop
from tests.support import edited, noise

SHA1 = HASHES["sha1"]
FILES, DEPTH, SIZE = 10, 48, 2000


def test_chains_that_overflow_the_cache_are_read_from_checkpoints(tmp_path, monkeypatch):
    versions = []
    with PackWriter(str(tmp_path), SHA1, FILES * DEPTH, 0o644, Stop()) as writer:
        for file in range(FILES):
            base, offset = None, 0
            for depth in range(DEPTH):
                content = edited(base, depth) if base else noise(SIZE, file)
                kind, data = (OFS_DELTA, make_delta(base, content)) if base else (BLOB, content)
                oid = SHA1.object_id(BLOB, content)
                base, offset = content, writer.add(oid, kind, len(data), offset, [compress(data)])
                versions.append((depth, offset, content))
        staged = writer.finish()

    def misses():
        pack, cache = reader.Pack(staged.path, staged.index_path, SHA1), Cache(FILES * 30 * SIZE)
        for _, offset, content in sorted(versions, reverse=True):
            assert pack.read(offset, cache) == (BLOB, content)
        return cache.misses

    without = misses()
    monkeypatch.setattr(reader, "_MOST_EXCESS", 0)
    assert misses() < without / 2
