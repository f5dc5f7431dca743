import contextlib
import csv
import gzip
import html
import io
import json
import os
import pty
import re
import subprocess

import pytest

from tests.support import GITDELTA, Repo, edited, gitdelta, import_history, noise, rows

HOSTILE = ["<img src=x onerror=alert(1)>", "=cmd|' calc'!A0", "\x1b[2J[red]\u202ea\nb", "caf\udce9"]


@pytest.fixture
def history(repo):
    def version(seed):
        dump = edited(rows(3000), seed)
        others = {
            "dump.gz": gzip.compress(dump),
            "blob": noise(20_000, seed),
            "text": rows(400, seed),
        }
        return {"dump.sql": dump, **others}

    import_history(repo, map(version, range(6)))
    return repo


def summary_of(repo):
    report = json.loads(repo.gitdelta("scan", "--format=json").out)
    assert report["version"] == 1
    assert len(report["records"]) == report["summary"]["versions"]
    return report["summary"]


def blob_bytes(repo):
    lines = repo.git(
        "cat-file", "--batch-all-objects", "--batch-check=%(objecttype) %(objectsize:disk)"
    )
    return sum(int(line[5:]) for line in lines.splitlines() if line.startswith("blob"))


def test_the_report_fits_a_screen_and_says_what_to_do(history):
    report = history.gitdelta("scan").out
    assert len(report.splitlines()) <= 24
    assert "6 commits, 24 file versions" in report
    assert re.search(r"Within threshold +25% \(5 of 20 changed versions\)", report)
    assert re.search(r"dump.gz +compressed \(gzip\)", report)
    assert re.search(r"blob +compressed or encrypted", report)
    assert re.search(r"text +rewritten", report)
    assert "Next: gitdelta repack  # saves about " in report
    history.git("gc", "--quiet")
    assert "Next: gitdelta track '*.gz'  # for new versions" in history.gitdelta("scan").out


def test_the_sizes_are_gits_own_and_the_forecast_comes_true(history):
    summary = summary_of(history)
    assert summary["disk_size"] == blob_bytes(history)
    assert summary["after_store"] < 0.7 * summary["disk_size"]
    history.store(everything=True)
    assert summary["after_store"] == blob_bytes(history)
    after = summary_of(history)
    assert after["disk_size"] == after["after_store"] == blob_bytes(history)


def test_other_thresholds_bracket_what_a_scan_at_them_gives(repo):
    import_history(repo, ({"f": edited(noise(20_000), seed, 4**seed)} for seed in range(6)))
    for threshold, counts in summary_of(repo)["thresholds"].items():
        records = repo.records("scan", "--threshold", threshold)
        deltas = sum(record["decision"] == "delta" for record in records)
        assert counts["deltas_at_least"] <= deltas <= counts["deltas_at_most"]


def on_a_terminal(repo, *arguments, **env):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", **env}
    with subprocess.Popen(
        [*GITDELTA, *arguments], cwd=repo.path, env=environment, stdout=theirs, stderr=theirs
    ):
        os.close(theirs)
        output = b""
        with contextlib.suppress(OSError):
            while more := os.read(ours, 65536):
                output += more
    os.close(ours)
    return output.decode()


def test_progress_and_colour_show_only_on_a_terminal_and_no_color_is_honoured(history):
    output = on_a_terminal(history, "scan")
    assert "Scanning" in output
    assert "\x1b[1m" in output
    assert not re.search(r"\x1b\[[\d;]*m", on_a_terminal(history, "scan", NO_COLOR="1"))
    result = history.gitdelta("scan")
    assert result.err == ""
    assert "\x1b" not in result.out


def test_a_narrow_terminal_gets_narrow_lines(history):
    for command in ("scan", "check HEAD"):
        lines = history.gitdelta(*command.split(), env={"COLUMNS": "50"}).out.splitlines()
        assert max(len(line) for line in lines if str(history.path) not in line) <= 50
        assert any("dump.sql" in line for line in lines)


def test_a_closed_pipe_ends_it_quietly(history):
    read, write = os.pipe()
    os.close(read)
    for format in ("table", "jsonl", "csv", "json"):
        command = [*GITDELTA, "scan", "--format", format]
        result = subprocess.run(command, cwd=history.path, stdout=write, stderr=subprocess.PIPE)
        assert (result.returncode, result.stderr) == (0, b""), format
    os.close(write)


def test_a_closed_pipe_loses_neither_the_page_nor_the_exit_status(history, tmp_path):
    read, write = os.pipe()
    os.close(read)

    def status(*arguments):
        command = [*GITDELTA, *arguments]
        unbuffered = {**os.environ, "PYTHONUNBUFFERED": "1"}
        return subprocess.call(
            command, cwd=history.path, stdout=write, stderr=write, env=unbuffered
        )

    assert status("scan", "--format=csv", "--html", tmp_path / "page.html") == 0
    assert "24 file versions" in (tmp_path / "page.html").read_text()
    assert status("scan", "missing", ".", "--format=csv") == 2
    assert status("distance", ".git/HEAD", ".git/config", "--threshold=1") == 1
    os.close(write)


def test_file_names_stay_text_in_every_format(repo, tmp_path):
    repo.commit({name: noise(999, number) for number, name in enumerate(HOSTILE)})
    for command in (["scan", "--html", tmp_path / "page.html"], ["check", "HEAD"]):
        output = repo.gitdelta(*command).out
        assert r"\x1b[2J[red]\u202ea\nb" in output
        assert r"caf\xe9" in output
    page = (tmp_path / "page.html").read_text()
    assert "<img" not in page
    assert html.escape(HOSTILE[0]) in page
    table = list(csv.DictReader(io.StringIO(repo.gitdelta("scan", "--format=csv").out, newline="")))
    assert {row["path"] for row in table} == {HOSTILE[0], "'" + HOSTILE[1], HOSTILE[2], r"caf\xe9"}
    assert list(table[0]) == list(repo.records("scan")[0])


def test_output_for_programs_is_utf8_in_any_locale(repo):
    repo.commit({"caf\u00e9": b"x"})
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    for flags in ([], ["--no-daemon"]):
        output = repo.gitdelta("scan", "--format=csv", *flags, env=ascii_only).stdout
        assert b",caf\xc3\xa9," in output


def test_one_unreadable_repository_does_not_stop_the_rest(history, tmp_path):
    other = Repo.init(tmp_path / "other")
    other.commit({"x": b"x"})
    folders = (history.path, tmp_path / "missing", other.path)
    result = gitdelta("scan", *folders, status=2)
    assert "2 repositories: 7 commits, 25 file versions" in result.out
    assert "repo: dump.sql" in result.out
    assert result.err.count("\n") == 1
    lines = gitdelta(
        "scan", *folders, "--format=jsonl", "--with-repository", status=2
    ).out.splitlines()
    assert json.loads(lines[-1])["repository"] == str(other.path)
