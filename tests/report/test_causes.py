"""The guard, `check` and `scan` name the same real cause, and advice that works."""

import base64
import gzip
import json
import re
import shlex

import pytest

from gitdelta._jobs.remedies import track_pattern
from tests.decide.test_encoding import STORED, parquet, zip_of
from tests.support import edited, import_history, noise, rows

DUMP = rows(2000)


@pytest.fixture
def guarded(repo):
    repo.git("config", "gitdelta.guardSize", "20k")
    repo.gitdelta("install")
    return repo


def versions(seed):
    return {
        "model.npz": zip_of((noise(30_000, seed), STORED)),
        "secret.b64": base64.encodebytes(b"Salted__" + noise(30_000, seed + 30)),
        "table.parquet": parquet("snappy", noise(30_000, seed + 20)),
        "raw.parquet": parquet("dictionary", noise(30_000, seed + 9)),
    }


def test_the_guard_and_check_name_the_cause(guarded):
    def causes(seed):
        said = guarded.commit(versions(seed)).err
        return dict(re.findall(r"warning: (\S+) will add .*?B: (.*)", said))

    first, second = causes(1), causes(2)
    assert first["model.npz"] == first["raw.parquet"]
    assert first["model.npz"] == "it is a new file, so it is stored whole this once"
    assert first["secret.b64"].startswith("it is a new file, and it is encrypted")
    assert re.fullmatch(r"more of it changed than .* bytes allows", second["model.npz"])
    assert second["secret.b64"].startswith("it is encrypted")
    assert re.match(r"it is compressed \(parquet\).*compression='none'", second["table.parquet"])
    assert re.match("more of it changed.*use_dictionary=False$", second["raw.parquet"])
    report = guarded.gitdelta("check", "HEAD").out
    for name in ("secret.b64", "table.parquet", "raw.parquet"):
        assert f"\n{name}: {second[name]}\n" in report


def test_scan_names_the_cause(repo):
    import_history(repo, [versions(1), {**versions(2), "once.gz": gzip.compress(DUMP)}])
    for _ in ("computed", "cached"):
        paths = json.loads(repo.gitdelta("scan", "--format=json").out)["summary"]["paths"]
        assert {path["path"]: (path["cause"], path["obstacle"]) for path in paths} == {
            "model.npz": ("rewritten", "rewritten"),
            "secret.b64": ("encrypted", "encrypted"),
            "table.parquet": ("compressed", "compressed (parquet)"),
            "raw.parquet": ("rewritten", "rewritten"),
            "once.gz": ("new", None),
        }
        repo.git("gc", "--quiet")
    assert re.search("table.parquet: .*use_dictionary=False", repo.gitdelta("scan").out)


def test_the_guards_command_makes_an_archive_delta(guarded, tmp_path):
    def commit(repo, seed):
        return repo.commit({"db/a.sql.gz": gzip.compress(b"-" * seed + edited(DUMP, seed))}).err

    command = re.search("run: gitdelta (.*)", commit(guarded, 1))[1]
    assert command == "track '*.sql.gz'"
    guarded.gitdelta(*shlex.split(command))
    assert "its earlier version is compressed, so it is stored whole this once" in commit(
        guarded, 2
    )
    assert re.fullmatch(r".*: delta of \d+ B, .*\n", commit(guarded, 3))

    clone = guarded.clone(tmp_path / "clone")
    clone.git("config", "gitdelta.guardSize", "20k")
    clone.gitdelta("install", "--no-tune")
    assert commit(clone, 4).endswith("this clone has no filter for that; run: gitdelta install\n")


def test_track_is_not_advised_where_it_would_refuse(guarded):
    guarded.write({".gitattributes": b"other.gz filter=other\nwhole.gz -delta\n"})
    files = {name: gzip.compress(rows(2000, name)) for name in ("other.gz", "whole.gz")}
    signed = gzip.compress(b".SIGN.RSA" + DUMP)
    said = guarded.commit({**files, "signed.apk": signed}).err
    assert said.count("will add") == 3
    assert "track" not in said


@pytest.mark.parametrize("path", ["a/v1.2.gz", "it's [1]*", "a/#b", "!a", "dump.2024", "a/.gz"])
def test_the_advised_pattern_covers_the_file(repo, path):
    repo.commit({path: b"x", "other": b"y"})
    assert "That covers 1 file" in repo.gitdelta("track", track_pattern(path)).out
