"""What the report says is true of the repository, and its next command does what it promises."""

import gzip
import json
import re
import shlex

import pytest

from tests.support import edited, error_of, gitdelta, import_history, noise, rows

V = [edited(rows(2000), seed) for seed in range(6)]
PACKED = "git has already packed this history about as well"


def summary_of(repo, *flags):
    return json.loads(repo.gitdelta("scan", "--no-daemon", "--format=json", *flags).out)["summary"]


def report_of(repo, *flags, **options):
    return repo.gitdelta("scan", "--no-daemon", *flags, **options).out


@pytest.mark.parametrize("hold", [None, "bitmap", "keep"])
def test_the_saving_is_what_store_saves_even_where_it_must_copy_a_base(repo, hold):
    import_history(repo, ({"f": content} for content in V[:3]))
    repo.git("repack", "-adq", *["-b"] * (hold == "bitmap"))
    repo.git("config", "core.multiPackIndex", "false")
    if hold == "keep":
        repo.packs()[0].with_suffix(".keep").touch()
    import_history(repo, [{"f": V[3]}])
    summary = json.loads(repo.gitdelta("scan", "--format=json").out)["summary"]
    before = repo.size()
    repo.store(everything=True)
    assert summary["saving"] == pytest.approx(before - repo.size(), abs=100)
    assert 0 < summary["disk_size"] - summary["after_store"] - summary["saving"] < 3000
    assert bool(summary["notes"]) == bool(hold)


def test_whole_versions_that_store_may_not_touch_are_not_called_packed(repo):
    import_history(repo, ({"f": content} for content in V))
    repo.git("config", "extensions.preciousObjects", "true")
    report = report_of(repo)
    assert re.search("store can change nothing\nNote .*preciousObjects", report)
    assert "Next: nothing can be saved" in report
    repo.git("config", "--unset", "extensions.preciousObjects")
    repo.git("repack", "-adbq", "--window=0")
    repo.git("config", "core.multiPackIndex", "false")
    report = report_of(repo)
    assert "stays whole: it is in a pack with a bitmap" in report
    assert "Next: gitdelta repack  # saves about " in report
    assert PACKED not in report
    repo.git("repack", "-adfq")
    assert PACKED in report_of(repo)


def test_a_saving_that_the_index_would_eat_is_not_advised(repo):
    import_history(repo, ({"f": edited(noise(300), seed, 1)} for seed in range(3)))
    report = report_of(repo)
    assert "too small a saving to be worth it" in report
    assert "Next: gitdelta install" in report
    repo.gitdelta("install")
    assert "Next: nothing" in report_of(repo)


def test_the_next_command_runs_from_where_the_scan_did(repo, tmp_path):
    import_history(repo, ({"f": content} for content in V))
    report = gitdelta("-C", "repo", "scan", "--all", "--no-daemon", cwd=tmp_path).out
    command, saving = re.search(r"Next: gitdelta (.*)  # saves (.*)\n", report).groups()
    assert f"saving {saving}" in gitdelta(*shlex.split(command), "--no-daemon", cwd=tmp_path).out
    partly = gitdelta("scan", "missing", "repo", "--no-daemon", cwd=tmp_path, status=2).out
    assert "Next: gitdelta -C REPO " in partly


def test_a_bound_is_not_shown_as_a_distance(repo):
    import_history(repo, ({"f": rows(2000, seed)} for seed in range(3)))
    bounded, exact = (summary_of(repo, *flags)["paths"][0] for flags in ([], ["--exact"]))
    assert bounded["typical_lower"] < exact["typical_distance"] <= bounded["typical_upper"]
    assert f">={bounded['typical_lower']:,} " in report_of(repo)
    assert f" {exact['typical_distance']:,} " in report_of(repo, "--exact")


def test_a_rename_or_a_copy_without_an_edit_is_no_changed_version(repo):
    for files in ({"a": V[0]}, {"a": None, "b": V[0]}, {"c": V[0]}, {"c": noise(99_000)}):
        repo.commit(files)
    assert "0% (0 of 1 changed version)" in report_of(repo)


def test_each_file_that_never_deltas_gets_its_own_cause(repo):
    for seed in range(3):
        repo.commit(
            {
                "busy": edited(rows(2000), seed, 1300),
                f"backup-{seed}.gz": gzip.compress(V[seed]),
                "logo.gz": gzip.compress(rows(900, 9), mtime=0),
            }
        )
    causes = {path["path"]: path["obstacle"] for path in summary_of(repo)["paths"]}
    assert causes.pop("busy") == "over the threshold"
    assert causes.pop("logo.gz") is None
    assert set(causes.values()) == {"compressed (gzip)"}


def test_a_partial_clone_says_what_it_leaves_out(repo, tmp_path):
    import_history(repo, ({"f": content} for content in V))
    repo.git("config", "uploadpack.allowFilter", "true")
    report = report_of(repo.clone(tmp_path / "clone", "--filter=blob:none"))
    assert re.search("Left out +5 versions that this clone lacks", report)


def test_a_repository_named_twice_counts_once(repo):
    repo.commit({"sub/f": V[0]})
    assert summary_of(repo, ".", "sub", ".git")["versions"] == 1
    assert summary_of(repo, ".", "--path", repo.path / "sub")["versions"] == 1


def test_mistaken_arguments_get_advice(repo):
    repo.commit({"f": V[0]})
    assert "no file versions were found; check --rev and --path" in report_of(repo, "--path=x")
    assert "--rev takes a revision" in error_of("scan", "main", cwd=repo.path)


def test_long_paths_leave_the_report_on_one_screen(repo):
    names = [f"data/{'deep/' * 12}export-{number}.csv.gz" for number in range(6)]
    for seed in range(2):
        repo.commit({name: gzip.compress(rows(1200, f"{name}{seed}")) for name in names})
    lines = report_of(repo, env={"COLUMNS": "80"}).splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines[1:])) <= 80
    assert sum(bool(re.match(r"data/.*\.\.\..*\.csv\.gz ", line)) for line in lines) == 8
    assert names[0] in report_of(repo, env={"COLUMNS": "0"})


def test_json_stays_whole_when_the_repository_turns_out_damaged(repo):
    import_history(repo, ({"f": content} for content in V))
    path = repo.loose("HEAD:f")
    path.chmod(0o644)
    path.write_bytes(path.read_bytes()[:2000])
    report = json.loads(repo.gitdelta("scan", "--no-daemon", "--format=json", status=2).out)
    assert "is damaged" in report["summary"]["errors"][0]["error"]
