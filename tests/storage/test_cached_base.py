"""Verification may apply a new delta to a cached base, and is no less strict for it."""

import pytest

from gitdelta._decide.workspace import Workspace
from gitdelta._edits.delta import make_delta
from gitdelta._jobs.store.encoder import Encoder
from gitdelta._jobs.store.job import store_automatically
from gitdelta._pack import reader
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from gitdelta._system.errors import CorruptError
from tests.mishaps import damage
from tests.support import edited, import_history, noise


def test_the_whole_version_is_not_inflated_again_but_faults_are_still_found(repo, monkeypatch):
    versions, workspace = [edited(noise(1 << 20, 77), seed) for seed in range(4)], Workspace()
    commits = import_history(repo, ({"data": content} for content in versions))

    def store(number):
        with Repository(locate(str(repo.path))) as opened:
            return store_automatically(opened, [bytes.fromhex(commits[number])], {}, workspace)

    store(1)
    sizes, inflate, stream = [], reader.inflate, Encoder.stream
    monkeypatch.setattr(reader, "inflate", lambda data, n: sizes.append(n) or inflate(data, n))
    assert store(2).stored == 1
    assert max(sizes, default=0) < 1000

    with monkeypatch.context() as patch:
        wrong = make_delta(versions[2], versions[0])
        patch.setattr(Encoder, "stream", lambda self, data: stream(self, wrong))
        with pytest.raises(CorruptError, match="does not rebuild to its id"):
            store(3)
    damage(repo.packs()[0], 5000)
    with pytest.raises(CorruptError, match="fails its checksum"):
        store(3)
    assert repo.loose("HEAD:data").exists()
