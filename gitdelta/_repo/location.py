"""Finding a repository, and running git in it. Hooks import this, so it imports little."""

import os
import re
import subprocess
from collections.abc import Mapping
from typing import NamedTuple

from gitdelta._errors import GitDeltaError, NotFoundError, StorageError
from gitdelta._settings import DEFAULTS, Settings, Value

# Whatever a repository's config says, git runs no other program for us and fetches nothing.
# Before 2.36 core.fsmonitor is only ever a command, so it is emptied and not set to false.
_OPTIONS = ("-c", "core.fsmonitor=", "-c", "core.hooksPath=" + os.devnull)
_ENVIRONMENT = {
    "GIT_ALLOW_PROTOCOL": "",
    "GIT_FLUSH": "1",
    "GIT_NO_LAZY_FETCH": "1",
    "GIT_NO_REPLACE_OBJECTS": "1",
    "GIT_OPTIONAL_LOCKS": "0",
    "LC_ALL": "C",
}
_PATH_QUERIES = (["--git-dir"], ["--git-common-dir"], ["--git-path", "objects"])


class GitError(StorageError):
    """Git failed; the message is its own."""


class Location(NamedTuple):
    """Absolute paths, free of symbolic links."""

    git_dir: str
    common_dir: str
    objects: str
    work_tree: str | None
    hash_name: str
    index_file: str | None = None

    @property
    def top(self) -> str:
        """What a user calls the repository."""
        return self.work_tree or self.git_dir

    @property
    def state_folder(self) -> str:
        return os.path.join(self.common_dir, "gitdelta")

    def environment(self) -> dict[str, str]:
        environment = {**os.environ, "GIT_DIR": self.git_dir}
        for name, path in (("GIT_WORK_TREE", self.work_tree), ("GIT_INDEX_FILE", self.index_file)):
            environment.pop(name, None)
            if path:
                environment[name] = path
        return environment

    def start_git(
        self, *arguments: str, stderr: int = subprocess.PIPE
    ) -> "subprocess.Popen[bytes]":
        return _start([*_OPTIONS, *arguments], self.top, self.environment(), stderr)

    def git(self, *arguments: str, stdin: bytes = b"", allow: int = 0) -> bytes:
        """Git's output. Raises GitError unless it exits with 0 or `allow`."""
        return _finish(self.start_git(*arguments), stdin, allow)

    def is_bare(self) -> bool:
        return self.git("config", "--type=bool", "core.bare", allow=1).strip() != b"false"

    def hooks_folder(self) -> str:
        process = _start(["rev-parse", "--git-path", "hooks"], self.top, self.environment())
        return os.path.realpath(os.path.join(self.top, os.fsdecode(_finish(process)[:-1])))

    def read_settings(self, overrides: Mapping[str, Value] | None = None) -> Settings:
        if overrides and all(key.lower() in overrides for key in DEFAULTS):
            return Settings(overrides)
        pattern = "^(" + "|".join(re.escape(key.lower()) for key in DEFAULTS) + ")$"
        output = self.git("config", "-z", "--show-origin", "--get-regexp", pattern, allow=1)
        fields = os.fsdecode(output).split("\0")
        values = {}
        for origin, setting in zip(fields[::2], fields[1::2], strict=False):
            key, has_value, text = setting.partition("\n")
            place = origin.removeprefix("file:").replace("command line:", "git's command line")
            values[key] = Value(text if has_value else "true", place)
        return Settings({**values, **(overrides or {})})


def _start(
    arguments: list[str], folder: str, environment: Mapping[str, str], stderr: int = subprocess.PIPE
) -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(
            ["git", *arguments],
            cwd=folder,
            env={**environment, **_ENVIRONMENT},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
        )
    except OSError as error:
        if error.filename == "git":
            raise GitDeltaError(f"cannot run git: {error.strerror}; put it on PATH") from None
        raise NotFoundError(f"cannot enter {folder}: {error.strerror}") from None


def _finish(process: "subprocess.Popen[bytes]", stdin: bytes = b"", allow: int = 0) -> bytes:
    output, errors = process.communicate(stdin)
    if process.returncode not in (0, allow):
        raise git_error(errors, process.returncode)
    return output


def git_error(errors: bytes, status: int) -> GitError:
    lines = os.fsdecode(errors).splitlines() or [f"it exited with {status}"]
    cause = next((line for line in lines if line.startswith("fatal: ")), lines[-1])
    return GitError("git failed: " + cause.removeprefix("fatal: "))


def locate(folder: str, environment: Mapping[str, str] | None = None) -> Location:
    """The repository that git would find from `folder`, given the process's GIT_* variables."""
    environment = os.environ if environment is None else environment

    def ask(*query: str) -> str:
        return os.fsdecode(_finish(_start(["rev-parse", *query], folder, environment)))[:-1]

    flags = ["--show-object-format", "--is-inside-work-tree", "--show-cdup"]
    try:
        answers = ask(*(word for query in _PATH_QUERIES for word in query), *flags).split("\n")
    except GitError as error:
        if "not a git repository" in str(error):
            raise NotFoundError(
                f"{os.path.abspath(folder)} is not in a git repository; "
                "go to one, or name it with -C DIR"
            ) from None
        if "dubious ownership" in str(error):
            raise GitError(f"{error}; if you trust it, add it to safe.directory") from None
        raise
    if len(answers) < 5 or answers[3] not in ("sha1", "sha256"):
        # A path has a line break in it.
        answers = [ask(*query) for query in (*_PATH_QUERIES, *([flag] for flag in flags))]

    def absolute(path: str) -> str:
        return os.path.realpath(os.path.join(folder, path))

    git_dir, common_dir, objects = map(absolute, answers[:3])
    up = "\n".join(answers[5:])
    work_tree = absolute(up) if answers[4] == "true" or up else None
    index_file = environment.get("GIT_INDEX_FILE")
    if index_file:
        index_file = os.path.join(work_tree or absolute("."), index_file)
    return Location(git_dir, common_dir, objects, work_tree, answers[3], index_file or None)
