import os
import re
import shlex
import signal
import subprocess
import sys
import time

import pytest

import gitdelta as package
from gitdelta._cli import parser
from gitdelta._cli.flags import subcommands
from gitdelta._edits.distance import ALGORITHMS
from gitdelta._jobs.install.hooks_folder import ALL_HOOKS
from gitdelta._rpc.wire import ALGORITHMS as RPC_ALGORITHMS
from tests.support import GITDELTA, edited, error_of, gitdelta, noise, rows, run


def commands():
    return [(tuple(each.prog.split()[1:]), each) for each in subcommands(parser.build_parser())]


@pytest.mark.parametrize(
    "command", ["install", "uninstall", "check", "store", "scan", "status", "watch", "repack"]
)
def test_a_folder_that_is_no_repository(home, tmp_path, command):
    assert f"{tmp_path} is not in a git repository" in error_of("-C", tmp_path, command)


@pytest.mark.parametrize("flags", [[], ["--no-daemon"]])
def test_mistakes_get_one_clear_line(repo, flags):
    def error(command):
        return error_of(*command.split(), *flags, cwd=repo.path)

    for command in ("scan", "scan --all", "store", "check HEAD"):
        assert "has no commits yet" in error(command)
    repo.commit({"f": b"x"})
    for command in ("scan --rev nope", "store nope..", "check nope", "check f"):
        assert "unknown revision" in error(command)
    assert "is not a commit" in error("check HEAD:f")
    assert "is a range" in error("check HEAD..HEAD")
    assert "--threshold: 'lots' is not valid" in error("store --threshold lots")
    assert "--threshold: '' is not valid" in error("scan --threshold=")
    assert "--html: cannot write" in error("scan --html none/page.html")
    assert "cannot enter none" in error("scan -C none")
    assert "invalid choice: 'xml'" in error("scan --format xml")
    repo.git("config", "gitdelta.threshold", "1,5%")
    assert f"gitdelta.threshold in {repo.path}/.git/config: '1,5%' is ambiguous" in error("scan")


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("scna", "did you mean 'scan'?"),
        ("scan --treshold 5", "--treshold; see 'gitdelta scan --help'"),
        ("--threshold 5% scan", "a command comes first"),
        ("check a b", "unrecognized arguments: b; see 'gitdelta check --help'"),
        ("repack --threads 0", "use a whole number, 1 or more"),
        ("distance a b --memory 0", "--memory: 0"),
    ],
)
def test_a_mistyped_command_gets_advice(home, command, advice):
    assert advice in error_of(*command.split())


def test_arguments_as_people_type_them(repo):
    repo.commit({"f": noise(5000)})
    repo.commit({"f": edited(noise(5000), 1)})
    assert gitdelta("help", "scan").out == gitdelta("scan", "--help").out
    (record,) = repo.records("check", "--no-daemon", "--threshold", "10", "%", "HEAD^!")
    assert record["max_edits"] == 500
    assert "in 1 commit" in repo.gitdelta("store", "HEAD", "--no-daemon", "^HEAD^").out
    assert "run this in the work tree" in error_of("install", cwd=repo.path / ".git")


def test_a_share_with_a_space_in_an_attribute_is_not_passed_over(repo):
    repo.commit({"f": b"x"})
    repo.write({".gitattributes": b"Sale 50 % off.psd binary\n"})
    assert repo.records("scan", "--no-daemon")
    repo.write({".gitattributes": b"# sizes\nf gitdelta-threshold=2 %\n"})
    for command in (["scan"], ["check", "HEAD"]):
        assert "git ignores .gitattributes:2" in error_of(*command, "--no-daemon", cwd=repo.path)


def test_status_names_a_bad_setting_and_quoted_ones_are_good(repo):
    for key, value in {"guard": '"block"', "async": "'false'", "pushWait": "1_000"}.items():
        repo.git("config", f"gitdelta.{key}", value)
    assert "Settings" not in repo.gitdelta("status").out
    repo.git("config", "gitdelta.threshold", "0.1")
    assert re.search("Settings +gitdelta.threshold in .* is ambiguous", repo.gitdelta("status").out)


def test_closed_and_full_streams(home, tmp_path):
    (tmp_path / "b").write_bytes(b"abc")

    def shell(tail, status=0):
        return run("sh", "-c", f"{shlex.join(GITDELTA)} {tail}", cwd=tmp_path, status=status)

    assert shell("distance - b <&-").out == "3\n"
    assert shell("distance b b >&-").err == ""
    assert shell("distance none b 2>&-", 2).out == ""
    assert shell("distance b b >/dev/full", 2).err.endswith("where the output goes\n")


def test_without_git_it_says_so(repo):
    assert "cannot run git" in error_of("status", cwd=repo.path, env={"PATH": "/nowhere"})


def test_check_works_before_the_first_commit_and_obeys_gits_variables(repo, tmp_path):
    assert "no added or modified file is staged" in repo.gitdelta("check").err
    repo.write({"f": b"x"})
    env = {
        "GIT_DIR": "repo/.git",
        "GIT_WORK_TREE": "repo",
        "GIT_INDEX_FILE": str(tmp_path / "other"),
    }
    run("git", "add", "f", cwd=tmp_path, env=env)
    assert "full (new-file)" in gitdelta("check", cwd=tmp_path, env=env).out
    assert repo.records("check") == []


def test_store_says_what_it_would_do_and_what_it_did(repo):
    repo.commit({"f": rows(3000)})
    repo.commit({"f": edited(rows(3000), 1)})
    would, did = repo.gitdelta("store", "--dry-run").out, repo.gitdelta("store").out
    assert did.startswith("Stored 1 of 1 version in 1 commit as deltas, saving ")
    assert would == did.replace("Stored", "Would store")
    assert repo.gitdelta("store").out.startswith("Nothing to store")


def test_distance(home, tmp_path):
    for name, content in {"a": b"kitten", "b": b"sitting", "empty": b""}.items():
        (tmp_path / name).write_bytes(content)

    def distance(arguments, **options):
        return gitdelta("-C", tmp_path, "distance", *arguments.split(), **options).out

    assert [distance(f"a b --algorithm {name} --threads 2") for name in ALGORITHMS] == ["3\n"] * 5
    assert distance("empty b") == "7\n"
    assert distance("- b --threshold 43%", stdin=b"kitten") == "3\n"
    assert distance("a b --threshold 42%", status=1) == ""
    assert "cannot read none: No such file" in error_of("distance", "a", "none", cwd=tmp_path)
    assert "cannot read .: Is a directory" in error_of("distance", "a", ".", cwd=tmp_path)
    assert "--threads" in error_of("distance", "a", "b", "--threads=0", cwd=tmp_path)


@pytest.mark.parametrize("command", ["distance a b", "scan --exact", "scan --exact --no-daemon"])
def test_an_interrupt_exits_with_130_and_no_traceback(repo, command):
    repo.commit({"a": noise(4_000_000, 1), "b": noise(4_000_000, 2)})
    repo.commit({"a": noise(4_000_000, 3)})
    with subprocess.Popen(
        [*GITDELTA, *command.split()], cwd=repo.path, stderr=subprocess.PIPE
    ) as job:
        time.sleep(2)
        job.send_signal(signal.SIGINT)
        try:
            assert job.communicate(timeout=10)[1] == b""
        finally:
            job.kill()
    assert job.returncode == 130


def test_every_command_has_help_with_an_example_that_parses():
    found = dict(commands())
    assert {("scan",), ("daemon", "run")} <= set(found)
    for words, command in found.items():
        assert "example:" in command.format_help()
        for example in command.epilog.splitlines()[1:]:
            arguments = shlex.split(example.partition(">")[0])[1:]
            assert parser.build_parser().parse_args(arguments).command == words[0]


def test_help_and_version_import_nothing_heavy():
    result = run(sys.executable, "-X", "importtime", *GITDELTA[1:], "--help")
    loaded = {line.rpartition("|")[2].strip() for line in result.err.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {"grpc", "numpy", "pygit2", "rich", "_gitdelta"}
    assert gitdelta("--version").out == f"gitdelta {package.__version__}\n"


def test_every_command_works_in_a_new_interpreter(repo):
    """Most tests fork one that has every module, which would hide an import that is missing."""
    for content in (rows(1000), edited(rows(1000), 1)):
        repo.commit({"f": content})
    local = ["check HEAD --no-daemon", "scan --no-daemon --html page.html", "store --no-daemon"]
    remote = ["daemon start", "check HEAD", "scan", "store", "watch", "status --wait", "unwatch"]
    rest = [
        "repack",
        "install",
        "track *.zip",
        "untrack *.zip",
        "doctor",
        "uninstall",
        "daemon status",
        "daemon stop",
        "distance f f",
    ]
    lines = [*local, *remote, "add --verbose page.html", *rest, "completion bash"]
    for line in lines:
        assert repo.gitdelta(*line.split(), fork=False).out
    # The tests of hook managers start `hook` themselves.
    assert {line.split()[0] for line in lines} >= {words[0] for words, _ in commands()} - {"hook"}


def test_the_parsers_lists_are_the_real_ones():
    assert parser._ALGORITHMS == ALGORITHMS == tuple(RPC_ALGORITHMS)
    assert parser._HOOKS == ALL_HOOKS


def test_bash_completes_commands_flags_and_files(tmp_path):
    script = gitdelta("completion", "bash").out
    ask = 'COMP_WORDS=(gitdelta $1); COMP_CWORD=$2; _shtab_gitdelta; echo "${COMPREPLY[@]}"'
    assert run("bash", "-c", f"{script}\n{ask}", "-", "sto", 1).out == "store\n"
    assert run("bash", "-c", f"{script}\n{ask}", "-", "store --dr", 2).out == "--dry-run\n"
    (tmp_path / "dump.sql").touch()
    answer = run("bash", "-c", f"{script}\n{ask}", "-", "distance du", 2, cwd=tmp_path)
    assert answer.out == "dump.sql\n"


def test_the_public_names_are_these_and_the_rest_is_private():
    assert all(getattr(package, name) for name in package.__all__)
    folder = os.path.dirname(package.__file__)
    assert {name for name in os.listdir(folder) if name[0] != "_"} == {"py.typed", "v1"}
