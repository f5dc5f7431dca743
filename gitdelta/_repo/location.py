"""Finding a repository, and running git in it. Hooks import this, so it imports little."""

import codecs
import os
import re
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import NamedTuple, Protocol

from gitdelta._repo.settings import DEFAULTS, Settings, Value
from gitdelta._system import address_space
from gitdelta._system.errors import GitDeltaError, NotFoundError, StorageError

# Whatever a repository's config says, git runs no other program for us and fetches nothing.
# Before 2.36 core.fsmonitor is only ever a command, so it is emptied and not set to false.
_OPTIONS = ("-c", "core.fsmonitor=", "-c", "core.hooksPath=" + os.devnull)
# Git would map whole packs.
FRUGAL = ("-c", "core.packedGitWindowSize=16m", "-c", "core.packedGitLimit=64m")
_ENVIRONMENT = {
    "GIT_ALLOW_PROTOCOL": "",
    "GIT_FLUSH": "1",
    "GIT_NO_LAZY_FETCH": "1",
    "GIT_NO_REPLACE_OBJECTS": "1",
    "GIT_OPTIONAL_LOCKS": "0",
    "LC_ALL": "C",
}
_PATH_QUERIES = (["--git-dir"], ["--git-common-dir"], ["--git-path", "objects"])
_ALTERNATES = "GIT_ALTERNATE_OBJECT_DIRECTORIES"
_COMMAND_LINE = "git's command line"
# A list of folders has colons between them, and quotes one as C does if it must.
_LISTED_FOLDER = re.compile(rb'"((?:[^"\\]|\\.)*)"|([^:]+)', re.DOTALL)


class GitFailure(Enum):
    """The failures that we act on. Git tells them only by these words, in the C locale."""

    NO_REPOSITORY = "not a git repository"
    DUBIOUS_OWNERSHIP = "dubious ownership"
    BAD_REVISION = "bad revision"
    PROMISED_OBJECT = "promisor"
    BAD_CONFIG = "bad config line"


class GitError(StorageError):
    """Git failed; the message is its own."""

    failure: GitFailure | None = None


class NoFolderError(NotFoundError):
    """The folder in which to run git cannot be entered."""


class Git(Protocol):
    """Runs git, in a repository or outside any."""

    def __call__(self, *arguments: str, allow: int = 0) -> bytes: ...


class Location(NamedTuple):
    """Absolute paths, free of symbolic links."""

    git_dir: str
    common_dir: str
    objects: str
    work_tree: str | None
    hash_name: str
    index_file: str | None = None
    alternates: tuple[str, ...] = ()
    """From GIT_ALTERNATE_OBJECT_DIRECTORIES, beside those that `objects` lists."""
    git_program: str | None = None
    """The caller's git, which may be a link. If it has gone, the one on PATH is used."""
    quarantined: bool = False
    """`objects` is where receive-pack holds a push that it has not accepted yet."""

    @property
    def top(self) -> str:
        """What a user calls the repository."""
        return self.work_tree or self.git_dir

    @property
    def state_folder(self) -> str:
        return os.path.join(self.common_dir, "gitdelta")

    @property
    def has_usual_objects(self) -> bool:
        """A program that is given only `common_dir` finds the same objects."""
        usual = os.path.realpath(os.path.join(self.common_dir, "objects"))
        return self.objects == usual and not self.alternates

    def shortened(self, path: str) -> str:
        """From the top, if it is below it."""
        return path.removeprefix(os.path.join(self.top, ""))

    def origin(self, file: str) -> str:
        """Of an entry of git's config, for people."""
        return self.shortened(file) or _COMMAND_LINE

    def require_unquarantined(self) -> None:
        """Git moves a quarantine's files without regard to our locks, or throws them away."""
        if self.quarantined:
            raise StorageError(
                "git has not accepted this push yet, so nothing can be stored from this hook; "
                "run gitdelta from post-receive"
            )

    def variables(self) -> dict[str, str]:
        """What leads git here from anywhere. Those that are to be unset are empty."""
        # Given any GIT_COMMON_DIR, git ignores core.bare.
        is_linked = self.common_dir != self.git_dir or os.path.lexists(
            os.path.join(self.git_dir, "commondir")
        )
        return {
            "GIT_DIR": self.git_dir,
            "GIT_COMMON_DIR": self.common_dir if is_linked else "",
            "GIT_WORK_TREE": self.work_tree or "",
            "GIT_INDEX_FILE": self.index_file or "",
            "GIT_OBJECT_DIRECTORY": self.objects,
            _ALTERNATES: join_folders(self.alternates),
            "GIT_QUARANTINE_PATH": self.objects if self.quarantined else "",
        }

    def environment(self, outer: Mapping[str, str] = os.environ) -> dict[str, str]:
        ours = self.variables()
        inherited = {name: value for name, value in outer.items() if name not in ours}
        return inherited | {name: value for name, value in ours.items() if value}

    def start_git(
        self, *arguments: str, stderr: int = subprocess.PIPE
    ) -> "subprocess.Popen[bytes]":
        command = [*_OPTIONS, *(FRUGAL if address_space.cap() else ()), *arguments]
        return _start(self.git_program, command, self.top, self.environment(), stderr)

    def git(self, *arguments: str, stdin: bytes = b"", allow: int = 0) -> bytes:
        """Git's output. Raises GitError unless it exits with 0 or `allow`."""
        return _finish(self.start_git(*arguments), stdin, allow)

    def flag(self, key: str) -> bool | None:
        """A boolean of git's config, or None if it is not set."""
        value = self.git("config", "--type=bool", key, allow=1).strip()
        return value == b"true" if value else None

    def is_bare(self) -> bool:
        return self.flag("core.bare") is not False

    def hooks_folder(self) -> str:
        query = ["rev-parse", "--git-path", "hooks"]
        process = _start(self.git_program, query, self.top, self.environment())
        return os.path.realpath(os.path.join(self.top, os.fsdecode(_finish(process)[:-1])))

    def read_settings(
        self,
        overrides: Mapping[str, Value] | None = None,
        environment: Mapping[str, str] = os.environ,
    ) -> Settings:
        if overrides and all(key.lower() in overrides for key in DEFAULTS):
            return Settings(overrides)
        query = config_query(keys_pattern(DEFAULTS))
        process = _start(self.git_program, query, self.top, self.environment(environment))
        values = {
            key: Value(text, file or _COMMAND_LINE)
            for key, text, file in parse_config(_finish(process, allow=1))
        }
        return Settings({**values, **(overrides or {})})


def keys_pattern(keys: Iterable[str]) -> str:
    return "^(" + "|".join(re.sub(r"[.*]", r"\\\g<0>", key.lower()) for key in keys) + ")$"


def config_query(pattern: str, *options: str) -> list[str]:
    """Git exits with 1 if no key matches."""
    return ["config", *options, "-z", "--show-origin", "--get-regexp", pattern]


def parse_config(output: bytes) -> Iterator[tuple[str, str, str]]:
    """Each key, value and file that `config_query` gave. Git's command line is no file."""
    fields = os.fsdecode(output).split("\0")
    for origin, setting in zip(fields[::2], fields[1::2], strict=False):
        key, has_value, value = setting.partition("\n")
        file = origin.removeprefix("file:") if origin.startswith("file:") else ""
        yield key, value if has_value else "true", file


def join_folders(folders: Iterable[str]) -> str:
    """As the value of GIT_ALTERNATE_OBJECT_DIRECTORIES. The paths are absolute."""
    return ":".join(
        '"' + re.sub(r'["\\]', r"\\\g<0>", path) + '"' if ":" in path else path for path in folders
    )


def _split_folders(text: str) -> list[str]:
    return [
        os.fsdecode(plain or codecs.escape_decode(quoted)[0])
        for quoted, plain in _LISTED_FOLDER.findall(os.fsencode(text))
        if (quoted or plain) and not plain.startswith(b"#")
    ]


def _is_program(path: str) -> bool:
    return os.access(path, os.X_OK) and not os.path.isdir(path)


def _find_git(environment: Mapping[str, str]) -> str | None:
    paths = (os.path.join(folder, "git") for folder in os.get_exec_path(environment))
    return next(map(os.path.abspath, filter(_is_program, paths)), None)


def _start(
    program: str | None,
    arguments: list[str],
    folder: str,
    environment: Mapping[str, str],
    stderr: int = subprocess.PIPE,
) -> "subprocess.Popen[bytes]":
    program = program if program and _is_program(program) else "git"
    try:
        return subprocess.Popen(
            [program, *arguments],
            cwd=folder,
            env={**environment, **_ENVIRONMENT},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
        )
    except OSError as error:
        if error.filename == program:
            raise GitDeltaError(f"cannot run {program}: {error.strerror}; put it on PATH") from None
        if error.filename is None:
            # No process could be made, as for lack of memory.
            raise
        raise NoFolderError(f"cannot enter {folder}: {error.strerror}") from None


def _finish(process: "subprocess.Popen[bytes]", stdin: bytes = b"", allow: int = 0) -> bytes:
    output, errors = process.communicate(stdin)
    if process.returncode not in (0, allow):
        raise git_error(errors, process.returncode)
    return output


def run_git(
    arguments: Iterable[str], folder: str, environment: Mapping[str, str], allow: int = 0
) -> bytes:
    """As `Location.git`, where there is no repository."""
    return _finish(_start(None, list(arguments), folder, environment), allow=allow)


def git_error(errors: bytes, status: int) -> GitError:
    lines = os.fsdecode(errors).splitlines() or [f"it exited with {status}"]
    cause = next((line for line in lines if line.startswith("fatal: ")), lines[-1])
    error = GitError("git failed: " + cause.removeprefix("fatal: "))
    error.failure = next((each for each in GitFailure if each.value in cause), None)
    return error


def locate(
    folder: str, environment: Mapping[str, str] | None = None, git_program: str | None = None
) -> Location:
    """The repository that git would find from `folder`, given the process's GIT_* variables."""
    environment = os.environ if environment is None else environment
    git_program = git_program or _find_git(environment)

    def ask(*query: str) -> str:
        process = _start(git_program, ["rev-parse", *query], folder, environment)
        return os.fsdecode(_finish(process))[:-1]

    flags = ["--show-object-format", "--is-inside-work-tree", "--show-cdup"]
    try:
        answers = ask(*(word for query in _PATH_QUERIES for word in query), *flags).split("\n")
    except GitError as error:
        if error.failure is GitFailure.NO_REPOSITORY:
            raise NotFoundError(
                f"{os.path.abspath(folder)} is not in a git repository; "
                "go to one, or name it with -C DIR"
            ) from None
        if error.failure is GitFailure.DUBIOUS_OWNERSHIP:
            error.args = (f"{error}; if you trust it, add it to safe.directory",)
        if error.failure is GitFailure.BAD_CONFIG:
            error.args = (f"{error}; it must be saved as UTF-8, and no key may have a space or _",)
        raise
    if len(answers) < 5 or answers[3] not in ("sha1", "sha256"):
        # A path has a line break in it.
        answers = [ask(*query) for query in (*_PATH_QUERIES, *([flag] for flag in flags))]

    def absolute(path: str) -> str:
        return os.path.realpath(os.path.join(folder, path))

    git_dir, common_dir, objects = map(absolute, answers[:3])
    up = "\n".join(answers[5:])
    work_tree = absolute(up) if answers[4] == "true" or up else None
    # Git reads these after it has gone to the top of the work tree.
    start = work_tree or absolute(".")
    index_file = environment.get("GIT_INDEX_FILE")
    alternates = _split_folders(environment.get(_ALTERNATES, ""))
    return Location(
        git_dir,
        common_dir,
        objects,
        work_tree,
        hash_name=answers[3],
        index_file=os.path.join(start, index_file) if index_file else None,
        alternates=tuple(absolute(os.path.join(start, path)) for path in alternates),
        git_program=git_program,
        quarantined="GIT_QUARANTINE_PATH" in environment,
    )
