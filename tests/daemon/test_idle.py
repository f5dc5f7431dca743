"""Between jobs, the daemon and its workers hold no file of a repository."""

import gc
import os
from contextlib import suppress
from pathlib import Path

import pytest

from gitdelta import CorruptError
from gitdelta.v1 import gitdelta_pb2 as pb
from tests.daemon.support import at, pair, refusal, stored
from tests.support import edited, import_history, noise, processes_with, wait_until

V1 = noise(300_000)


def held(repo, pids):
    """What is open or mapped, and would keep its room on the disk if it were deleted."""
    lines = []
    for pid in pids:
        with suppress(OSError):
            lines += Path(f"/proc/{pid}/maps").read_text().splitlines()
            for descriptor in Path(f"/proc/{pid}/fd").iterdir():
                with suppress(OSError):
                    lines.append(os.readlink(descriptor))
    return [line for line in lines if f"{repo.path}/.git/objects" in line]


def damage(packs):
    for pack in packs:
        content = bytearray(pack.read_bytes())
        content[len(content) // 2] ^= 1
        pack.unlink()
        pack.write_bytes(content)


@pytest.fixture
def no_collector():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collector")
def test_closing_a_repository_unmaps_its_packs_though_an_error_is_kept(repo):
    for seed in range(4):
        import_history(repo, [{"f": edited(V1, seed)}])
        repo.store()
        assert held(repo, ["self"]) == []
    damage(repo.packs())
    import_history(repo, [{"f": V1}])
    with pytest.raises(CorruptError) as caught:
        repo.store()
    assert caught.value.__traceback__
    assert held(repo, ["self"]) == []


def test_an_idle_daemon_holds_no_pack_after_any_job(serve, repo, home):
    stub, where = serve().stub, at(repo)

    def require_nothing_held():
        wait_until(lambda: not held(repo, processes_with(f"GITDELTA_HOME={home}")), 10)

    scan = pb.ScanRequest(repository=where, forecast=True, no_cache=True)
    jobs = [
        (stub.Compare, pair(stored(repo, "HEAD~:f"), stored(repo, "HEAD:f"))),
        (stub.Check, pb.CheckRequest(repository=where, revision="HEAD")),
        (stub.Scan, scan),
        (stub.Store, pb.StoreRequest(repository=where, all=True)),
    ]
    import_history(repo, [{"f": edited(V1, seed)} for seed in range(4)])
    repo.git("repack", "-adq")
    import_history(repo, [{"f": edited(V1, 4)}])
    for call, request in jobs:
        reply = call(request)
        assert list(reply) if request is scan else reply
        require_nothing_held()

    abandoned = stub.Scan(scan)
    next(abandoned)
    abandoned.cancel()
    require_nothing_held()

    # Other content, so that nothing is answered from the daemon's caches.
    import_history(repo, [{"f": edited(noise(900_000, 1), seed)} for seed in range(2)])
    sound = repo.packs()
    repo.git("repack", "-dq")
    damage(set(repo.packs()).difference(sound))
    (head,) = import_history(repo, [{"f": noise(900_000, 1)}])
    (queue := repo.path / ".git/gitdelta/queue").mkdir(exist_ok=True)
    (queue / f"1-commit-{head}").touch()
    for call, request in [*jobs, (stub.Store, pb.StoreRequest(repository=where, pending=True))]:
        refusal("DATA_LOSS", call, request)
        require_nothing_held()
