"""Version 1 of each of gitdelta's own files, as it was first written, still opens."""

import json
from hashlib import sha256

from tests.support import edited, noise

V = [edited(noise(30_000), seed) for seed in range(5)]


def test_version_1_of_the_state_and_the_queue(repo):
    commits = []
    for content in V:
        repo.commit({"data": content})
        commits.append(repo.oid("HEAD"))
    state = {"version": 1, "packs": [], "bytes_saved": 7, "versions_stored": 10, "not_reversed": {}}
    repo.write(
        {
            ".git/gitdelta/state.json": json.dumps(state).encode(),
            f".git/gitdelta/failed/1-commit-{commits[1]}": b"the disk was full",
            f".git/gitdelta/queue/1-range-{commits[1]}-{commits[3]}": b"",
            f".git/gitdelta/queue/1-amend-{commits[0]}-{commits[4]}": b"",
        }
    )
    before = repo.status()
    assert (before["bytes_saved"], before["pending"]) == (7, 2)
    assert before["failures"][0].endswith("the disk was full")
    assert repo.status("--wait")["versions_stored"] == 14


def test_version_1_of_the_watch_list(repo, home):
    repo.commit({"data": V[0]})
    git_dir = str(repo.path / ".git")
    location = {"git_dir": git_dir, "common_dir": git_dir, "objects": f"{git_dir}/objects"}
    location |= {"work_tree": str(repo.path), "hash_name": "sha1", "index_file": None}
    watch = {
        "version": 1,
        "location": location,
        "roots": None,
        "tips": [repo.oid("HEAD")],
        "failure": "",
    }
    (home / "watch").mkdir(parents=True)
    (home / "watch" / f"{sha256(git_dir.encode()).hexdigest()[:32]}.json").write_text(
        json.dumps(watch)
    )
    repo.commit({"data": V[1]})
    assert repo.status("--wait")["versions_stored"] == 1
