"""What `status` and the hooks say was saved is what a stock copy lacks, before and after gc."""

import json
import re
import shutil
import zlib

import pytest

from tests.support import Repo, edited, import_history, noise, rows

V = [edited(rows(3000), seed) for seed in range(4)]


def saved_line(repo):
    return re.search("^Saved +(.*)", repo.gitdelta("status").out, re.M)[1]


def lead_after_gc(repo, stock):
    for each in (repo, stock):
        each.git("-c", "pack.threads=1", "gc", "--quiet")
    return stock.size() - repo.size()


def copy_of(repo, tmp_path):
    return Repo(shutil.copytree(repo.path, tmp_path / "stock"))


@pytest.mark.parametrize(
    ("threshold", "words"),
    [
        ("1m", r"by 6 deltas; git gc would have saved most of that later"),
        ("10k", r"by 6 deltas; a lasting saving, which git gc would not have made"),
        ("190k", r"by 6 deltas; \d+ KiB of it is lasting; git gc would have saved most of \d+ KiB"),
    ],
)
def test_a_saving_is_lasting_if_gc_would_not_make_it(repo, tmp_path, threshold, words):
    repo.git("config", "core.bigFileThreshold", threshold)
    big = noise(200_000)
    import_history(repo, ({"dump": v, "big": edited(big, len(v) + n)} for n, v in enumerate(V)))
    stock = copy_of(repo, tmp_path)
    repo.store(everything=True)
    status = repo.status()
    assert re.search(words, saved_line(repo))
    assert status["bytes_lasting"] + status["bytes_ahead_of_gc"] == status["bytes_saved"]
    lead = lead_after_gc(repo, stock)
    assert status["bytes_lasting"] == pytest.approx(lead, abs=0.07 * status["bytes_saved"])


@pytest.mark.parametrize("command", ["repack", "store --all --no-daemon"])
def test_mending_a_pack_that_gc_would_keep_is_lasting(repo, tmp_path, command):
    import_history(repo, ({"dump": content} for content in V))
    repo.git("repack", "-adq", "--window=0")
    stock = copy_of(repo, tmp_path)
    assert saved_line(repo) == "nothing yet"
    repo.gitdelta(*command.split())
    means = "repack" if command == "repack" else "3 deltas"
    assert re.fullmatch(rf"\d+ KiB, by {means}; a lasting saving, .*", saved_line(repo))
    assert repo.status()["bytes_lasting"] == pytest.approx(lead_after_gc(repo, stock), rel=0.03)


def test_repacking_loose_objects_claims_no_lead_over_gc(repo):
    import_history(repo, ({"dump": content} for content in V))
    repo.gitdelta("repack")
    assert "by repack; git gc would have saved most of that later" in saved_line(repo)


@pytest.mark.parametrize(("deltas", "means"), [(0, "packing again"), (2, "2 deltas")])
def test_what_an_earlier_release_saved_is_called_neither(repo, deltas, means):
    state = {"version": 1, "packs": [], "bytes_saved": 5 << 20, "versions_stored": deltas}
    repo.write({".git/gitdelta/state.json": json.dumps(state).encode()})
    assert saved_line(repo) == f"5.0 MiB, by {means}"


def test_in_a_partial_clone_the_saving_starts_after_the_base_is_copied(repo, tmp_path):
    repo.commit({"dump": V[0]})
    repo.git("config", "uploadpack.allowFilter", "true")
    clone = repo.clone(tmp_path / "clone", "--filter=blob:none")
    clone.git("config", "gitdelta.async", "false")
    clone.gitdelta("install")
    clone.gitdelta("daemon", "start")
    assert "the saving starts with the next version" in clone.commit({"dump": V[1]}).err
    assert clone.status("--wait")["bytes_saved"] < len(zlib.compress(V[1])) / 4
    clone.git("config", "core.bigFileThreshold", "100k")
    assert re.search(r"saving [\d.]+ KiB that git gc would not\n", clone.commit({"dump": V[2]}).err)


def test_the_guard_does_not_depend_on_the_state(repo):
    repo.commit({"dump": V[0]})
    repo.git("repack", "-adq")
    repo.git("config", "gitdelta.guard", "block")
    repo.git("config", "gitdelta.guardSize", "100k")
    repo.gitdelta("install")
    repo.gitdelta("daemon", "start")
    repo.write({".git/gitdelta/state.json": b'{"version": 99}'})
    assert (
        "blocked: new will add" in repo.commit({"dump": V[1], "new": noise(200_000)}, status=1).err
    )
