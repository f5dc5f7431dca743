"""What people who know git expect of a command line."""

import argparse
import json
import os
import re
import shutil

import pytest

from gitdelta._cli.flags import subcommands
from gitdelta._cli.manual import man_page
from gitdelta._cli.parser import build_parser
from tests.support import Repo, daemon_status, edited, error_of, gitdelta, rows, run

PARSERS = [build_parser(), *subcommands(build_parser())]
needs_man = pytest.mark.skipif(not shutil.which("man"), reason="needs man")


@pytest.fixture
def history(repo):
    repo.commit({"f": rows(1000)})
    repo.commit({"f": edited(rows(1000), 1)})
    return repo


def shown(parser):
    return [action for action in parser._actions if action.help != argparse.SUPPRESS]


@pytest.mark.parametrize("parser", PARSERS, ids=lambda parser: parser.prog)
def test_help_explains_every_flag_and_ends_in_one_newline(home, parser):
    text = gitdelta(*parser.prog.split()[1:], "--help").out
    assert text == text.rstrip() + "\n"
    for action in shown(parser):
        if not isinstance(action.choices, dict):
            explanation = action.help.partition("default:")[0] % {}
            assert len(explanation.split()) >= 2, action.dest
            assert "".join(explanation.split()) in "".join(text.split())


def test_json_is_short_for_format_json_wherever_that_is(history):
    for parser in PARSERS:
        flags = parser._option_string_actions
        assert "--json" in flags or "--format" not in flags
        assert "-n" in flags or "--dry-run" not in flags
    for command in (["check", "HEAD", "--no-daemon"], ["scan", "--no-daemon"]):
        short = history.gitdelta(*command, "--json").out
        assert json.loads(short)["records"]
        assert short == history.gitdelta(*command, "--format=json").out
    assert "not allowed with" in error_of("scan", "--json", "--format=csv")


@pytest.mark.parametrize("command", [["store", "--no-daemon"], ["repack"]])
def test_a_dry_run_answers_even_when_quiet_and_a_real_one_does_not(history, command):
    before = history.files()
    assert history.gitdelta(*command, "-qn").out.startswith("Would ")
    assert history.files() == before
    result = history.gitdelta(*command, "-q")
    assert result.out + result.err == ""
    assert history.size() < sum(before.values())


def test_quiet_drops_accounts_and_remarks_but_no_answer_or_error(history):
    for line in ("-q install", "check -q", "watch --quiet", "--quiet unwatch", "daemon stop -q"):
        result = history.gitdelta(*line.split())
        assert result.out + result.err == ""
    assert "post-commit" in history.gitdelta("status", "-q").out
    assert history.gitdelta("distance", "-q", "f", "f").out == "0\n"
    over = history.gitdelta("distance", "-q", "f", os.devnull, "--threshold=1", status=1)
    assert over.out + over.err == ""
    assert "unknown revision" in error_of("store", "-q", "--no-daemon", "nope", cwd=history.path)


def test_track_is_quiet_unless_it_lists(repo):
    result = repo.gitdelta("track", "-q", "*.zip")
    assert result.out + result.err == ""
    assert repo.gitdelta("track", "-q").out == "*.zip\n"


def test_quiet_keeps_a_warning_about_the_users_own_hook(repo):
    hook = repo.path / ".git/hooks/pre-commit"
    hook.write_text("#!/usr/bin/env python3\nimport glob\n")
    hook.chmod(0o755)
    hook.with_suffix(".d").mkdir()
    result = repo.gitdelta("install", "-q")
    assert result.out == ""
    assert "needs 'find -L'" in result.err


def test_daemon_status_works_outside_a_repository_and_starts_none(home):
    assert "not running" in gitdelta("daemon", "status", cwd="/").out
    assert not daemon_status()["running"]
    gitdelta("daemon", "start")
    daemon = daemon_status()
    assert f"pid {daemon['pid']} at unix:" in gitdelta("daemon", "status", cwd="/").out
    document = json.loads(gitdelta("daemon", "status", "--json", cwd="/").out)
    assert document == {"version": 1, "daemon": daemon}
    absent = {"GITDELTA_ADDRESS": f"unix:{home}/none"}
    assert "cannot reach" in gitdelta("daemon", "status", env=absent).out


def test_a_scan_of_a_subfolder_takes_only_that(repo, tmp_path):
    names = ["a/x.csv", "a/deep/y.sql", "ab/x.csv", "b[1]/x.csv", "b1/x.csv", "top"]
    repo.commit({name: name.encode() for name in names})
    other = Repo.init(tmp_path / "other")
    other.commit({"a/z": b"z", "o": b"o"})
    (tmp_path / "link").symlink_to(repo.path / "ab")

    def scanned(line):
        return {record["path"] for record in repo.records(*line.split(), "--no-daemon")}

    assert scanned("scan a/") == scanned("-C a scan .") == {"a/x.csv", "a/deep/y.sql"}
    assert scanned("scan b[1] ../link") == {"b[1]/x.csv", "ab/x.csv"}
    assert scanned("scan a --path *.csv") == scanned("scan a --path a/x.csv") == {"a/x.csv"}
    assert scanned("scan ab ../other") == {"ab/x.csv", "a/z", "o"}
    assert scanned("scan a .") == scanned("-C a scan") == scanned("scan .git/refs") == set(names)


def test_it_is_a_git_subcommand(history):
    (history.path / "sub").mkdir()
    check = ("gitdelta", "check", "HEAD", "--json")
    (record,) = json.loads(history.git("-C", "sub", "-c", "gitdelta.threshold=7", *check))[
        "records"
    ]
    assert record["max_edits"] == 7
    assert history.git("gitdelta", "scan", "--help").startswith("usage: gitdelta scan")
    assert "did you mean 'scan'" in history.run("git", "gitdelta", "scna", status=2).err


@needs_man
def test_gits_help_finds_the_installed_man_page(home, monkeypatch):
    monkeypatch.delenv("MANPATH", raising=False)
    page = run("git", "gitdelta", "--help").out
    assert "GITDELTA(1)" in page
    assert run("man", "gitdelta").out == page


@needs_man
def test_the_man_page_has_every_command_and_flag_and_no_faults(home):
    wide = {"MANWIDTH": "2000"}
    result = run("man", "--warnings=w", "-l", "-", stdin=man_page().encode("ascii"), env=wide)
    assert result.err == ""
    titles = re.split(r"^   (gitdelta.*)\n", result.out, flags=re.M)
    sections = {"gitdelta": titles[0], **dict(zip(titles[1::2], titles[2::2], strict=True))}
    for parser in PARSERS:
        for action in shown(parser):
            if action.help and action.dest not in ("help", "folders", "quiet"):
                assert ", ".join(action.option_strings) in sections[parser.prog]
                assert action.help % {} in sections[parser.prog]
