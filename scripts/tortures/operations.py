"""What users, git and gitdelta do in a round. To add an operation, write one more function.

The operations of a lane follow one another, and the lanes run side by side.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

from tortures.checks import read_object
from tortures.machine import Failure
from tortures.repository import edited
from tortures.steps import Abandoned, Step, Turn

Action = Callable[[Step], None]


class Lane(Enum):
    WORKTREE = auto()
    TRANSFER = auto()
    HOUSEKEEPING = auto()
    READER = auto()
    GITDELTA = auto()
    TWIN = auto()


@dataclass(frozen=True)
class Operation:
    name: str
    lane: Lane
    weight: float
    turns: tuple[Turn, ...]
    """Held while it runs."""
    since: tuple[int, int]
    """The first git that has it."""
    action: Action


OPERATIONS: list[Operation] = []


def operation(
    name: str, lane: Lane, weight: float, *turns: Turn, since: tuple[int, int] = (2, 34)
) -> Callable[[Action], Action]:
    def register(action: Action) -> Action:
        OPERATIONS.append(Operation(name, lane, weight, turns, since, action))
        return action

    return register


def _edits(step: Step) -> dict[str, bytes]:
    files = step.repository.files
    names = step.random.sample(sorted(files), min(step.random.choice([1, 1, 2]), len(files)))
    return {name: edited(files[name], step.random) for name in names}


def _write(step: Step, files: dict[str, bytes]) -> None:
    """Every tree is new, so no commit counts on garbage that git may be deleting."""
    step.repository.files |= files
    try:
        for name, content in {**files, "small": step.random.randbytes(16)}.items():
            (step.repository.path / name).write_bytes(content)
    except OSError:
        if step.round.disk_filled:
            raise Abandoned from None
        raise


def _commit(step: Step, files: dict[str, bytes], *options: str, **variables: str) -> None:
    _write(step, files)
    step.must("commit", "-qam", step.name, *options, **variables)
    step.repository.committed(files)


@operation("commit", Lane.WORKTREE, 8, Turn.WORKTREE)
def commit(step: Step) -> None:
    _commit(step, _edits(step))


@operation("commit-without-hooks", Lane.WORKTREE, 3, Turn.WORKTREE)
def commit_without_hooks(step: Step) -> None:
    _commit(step, _edits(step), GITDELTA_SKIP="1")


@operation("gitdelta-add", Lane.WORKTREE, 1, Turn.WORKTREE)
def gitdelta_add(step: Step) -> None:
    _write(step, files := _edits(step))
    step.gitdelta("add", *files, daemon=True)
    _commit(step, files)


@operation("amend", Lane.WORKTREE, 1, Turn.WORKTREE)
def amend(step: Step) -> None:
    _commit(step, _edits(step), "--amend")


@operation("rebase", Lane.WORKTREE, 1, Turn.WORKTREE)
def rebase(step: Step) -> None:
    step.must("rebase", "-q", "--force-rebase", "HEAD~2")


@operation("stash", Lane.WORKTREE, 1, Turn.WORKTREE)
def stash(step: Step) -> None:
    before, files = dict(step.repository.files), _edits(step)
    _write(step, files)
    step.must("stash", "-q")
    step.repository.files = before
    step.repository.committed(files)


@operation("add-known", Lane.WORKTREE, 2, Turn.WORKTREE)
def add_known(step: Step) -> None:
    """Git writes nothing, and makes the copy that it has young again."""
    name, content = step.random.choice(step.repository.versions)
    _write(step, {name: content})
    step.must("add", name)
    _commit(step, _edits(step))


@operation("add-garbage", Lane.WORKTREE, 1, Turn.HOUSEKEEPING, Turn.WORKTREE)
def add_garbage(step: Step) -> None:
    """Leaves an unreachable version, and commits one that was left earlier."""
    garbage = step.repository.garbage
    garbage.append(_edits(step).popitem())
    step.git("hash-object", "-w", "--stdin", feed=garbage[-1][1])
    if len(garbage) > 1:
        _commit(step, dict([garbage.pop(0)]))


@operation("automatic-maintenance", Lane.WORKTREE, 3, Turn.HOUSEKEEPING)
def commit_with_maintenance(step: Step) -> None:
    """`gc --auto`, or from git 2.54 a geometric repack, which goes on after the commit."""
    settings = {"maintenance.auto": "true", "gc.auto": "6700", "gc.autoPackLimit": "2"}
    if step.random.random() < 0.5:
        settings["maintenance.geometric-repack.auto"] = "-1"
    variables = {"GIT_CONFIG_COUNT": str(len(settings))}
    for at, (key, value) in enumerate(settings.items()):
        variables |= {f"GIT_CONFIG_KEY_{at}": key, f"GIT_CONFIG_VALUE_{at}": value}
    try:
        with step.turn(Turn.WORKTREE):
            _commit(step, _edits(step), **variables)
    finally:
        while any(p.tag == step.tag and p.is_housekeeping for p in step.machine.processes.alive()):
            time.sleep(0.03)
        step.log("maintenance has ended")


def _transfer(step: Step, send: Callable[[str, str], bool]) -> None:
    """Commits in the borrower, and has `send` bring that branch over, as a pack or loose."""
    name, content = _edits(step).popitem()
    branch = f"refs/heads/{step.name}-{step.tag}"
    header = (
        f"commit {branch}\ncommitter {step.tag} <torture@example.invalid> 1700000000 +0000\n"
        f"data 0\nfrom {step.repository.tip}\nM 644 inline {name}\ndata {len(content)}\n"
    )
    feed, borrower = header.encode() + content, step.repository.borrower
    if step.git("fast-import", "--quiet", folder=borrower, feed=feed) and send(
        f"{branch}:{branch}", f"transfer.unpackLimit={step.random.choice([1, 100])}"
    ):
        step.repository.promised.add(step.repository.object_id("blob", content))


@operation("fetch", Lane.TRANSFER, 1, Turn.TRANSFER)
def fetch(step: Step) -> None:
    source = str(step.repository.borrower)

    def send(refs: str, limit: str) -> bool:
        refs = refs.replace(":refs/heads/", ":refs/remotes/borrower/")
        return step.git("-c", limit, "fetch", "-q", source, refs)

    _transfer(step, send)


@operation("push", Lane.TRANSFER, 1, Turn.TRANSFER)
def push(step: Step) -> None:
    def send(refs: str, limit: str) -> bool:
        command = ["push", "-q", f"--receive-pack=git -c {limit} receive-pack", "origin", refs]
        return step.git(*command, folder=step.repository.borrower, hooks=True)

    _transfer(step, send)


@operation("push-away", Lane.WORKTREE, 3, Turn.WORKTREE)
def push_away(step: Step) -> None:
    """The names share an ending, so a push of several files is given a bitmap."""
    files = step.repository.files
    _commit(step, {name: edited(content, step.random) for name, content in files.items()})
    step.git("push", "-qf", str(step.repository.remote), "HEAD", hooks=True)


def _housekeeping(
    name: str, weight: float, *commands: str, since: tuple[int, int] = (2, 34), alone: bool = False
) -> None:
    """Runs one of `commands`. What is run `alone` has no git writing beside it."""

    def action(step: Step) -> None:
        step.git(*step.random.choice(commands).split())

    turns = tuple(Turn) if alone else (Turn.HOUSEKEEPING,)
    operation(name, Lane.HOUSEKEEPING, weight, *turns, since=since)(action)


_housekeeping("gc", 2, "gc -q")
_housekeeping("gc-prune-now", 1, "gc -q --prune=now", alone=True)
_housekeeping("prune", 0.5, "prune --expire=2.weeks.ago")
_housekeeping("prune-now", 0.5, "prune --expire=now", alone=True)
_housekeeping("prune-packed", 1, "prune-packed -q")
_housekeeping("repack", 1, "repack -qd")
_housekeeping("repack-A", 1, "repack -qAd", "repack -qAd --write-midx", "repack -qadk")
_housekeeping("repack-bitmap", 0.5, "repack -qAdb", "repack -qd --geometric=2 --write-midx -b")
_housekeeping("repack-cruft", 1, "repack -qd --cruft", "repack -qdm --cruft", since=(2, 37))
_housekeeping("repack-geometric", 3, "repack -qd --geometric=2", "repack -qdm --geometric=2")
_housekeeping(
    "repack-incremental", 0.7, "repack -qd --geometric=2 --write-midx=incremental", since=(2, 55)
)
_housekeeping("midx-write", 3, "multi-pack-index write")
_housekeeping("midx-bitmap", 0.3, "multi-pack-index write --bitmap")
_housekeeping("midx-incremental", 0.7, "multi-pack-index write --incremental", since=(2, 47))
_housekeeping("midx-repack", 1, "multi-pack-index repack --batch-size=0")
_housekeeping("task-prefetch", 0.3, "maintenance run --quiet --task=prefetch", alone=True)
for _task, _weight, _since in [
    ("gc", 0.5, (2, 34)),
    ("commit-graph", 0.3, (2, 34)),
    ("loose-objects", 1, (2, 34)),
    ("pack-refs", 0.2, (2, 34)),
    ("reflog-expire", 0.1, (2, 50)),
    ("rerere-gc", 0.1, (2, 50)),
    ("worktree-prune", 0.1, (2, 50)),
    ("geometric-repack", 2, (2, 52)),
]:
    _housekeeping(f"task-{_task}", _weight, f"maintenance run --quiet --task={_task}", since=_since)


@operation("repack-a", Lane.HOUSEKEEPING, 2, Turn.HOUSEKEEPING)
def repack_all(step: Step) -> None:
    # It drops what is packed and unreachable, and the last housekeeping may have packed the
    # objects of a write that is still under way. One that starts from now on is safe.
    with step.turn(Turn.WORKTREE, Turn.TRANSFER):
        pass
    step.git("repack", step.random.choice(["-qad", "-qadm", "-qadf"]))


def _expire(command: str, step: Step) -> None:
    """Git deletes the packs first, and writes the index without them afterwards."""
    if not step.git(*command.split()) and step.round.may_fail:
        step.round.expiry_cut_short = True


for _name, _command in [
    ("midx-expire", "multi-pack-index expire"),
    ("task-incremental-repack", "maintenance run --quiet --task=incremental-repack"),
]:
    operation(_name, Lane.HOUSEKEEPING, 2, Turn.HOUSEKEEPING)(partial(_expire, _command))


@operation("local-clone", Lane.READER, 1, *Turn)
def local_clone(step: Step) -> None:
    """Git says that a local clone can race with a writer, so to the user all is quiet."""
    path = step.repository.folder / f"clone-{step.tag}"
    links = step.random.choice(["--local", "--no-hardlinks"])
    if step.git("clone", "-q", "--template=", "--mirror", links, ".", str(path)):
        step.round.clones.append(path)


@operation("long-lived-reader", Lane.READER, 4)
def read(step: Step) -> None:
    repository = step.repository
    with step.round.starting:
        if step.round.power_cut:
            return
        reader = repository.reader()

    def finds(oid: str) -> bool:
        assert reader.stdin
        assert reader.stdout
        with suppress(BrokenPipeError):
            reader.stdin.write(f"{oid}\n".encode())
            reader.stdin.flush()
        return read_object(repository, reader.stdout, oid) is not None

    for oid in step.random.choices(sorted(repository.promised.copy()), k=12):
        if not finds(oid) and not step.round.power_cut:
            raise Failure(f"a long-lived `git cat-file` cannot read {oid}")
        time.sleep(0.02)


def _commits(step: Step) -> str:
    return step.random.choice(["--all", "--all", "HEAD^!", "HEAD~2..HEAD"])


@operation("store", Lane.GITDELTA, 3)
def store(step: Step) -> None:
    step.gitdelta("store", _commits(step), daemon=True)


@operation("store-no-daemon", Lane.GITDELTA, 4)
def store_without_daemon(step: Step) -> None:
    step.gitdelta("store", "--no-daemon", _commits(step))


@operation("status-wait", Lane.GITDELTA, 2)
def finish_work(step: Step) -> None:
    """Has the daemon compress the loose objects now, and not when the round is over."""
    step.gitdelta("status", "--wait", daemon=True)


@operation("compress", Lane.GITDELTA, 2)
def compress(step: Step) -> None:
    """The same work where a fault can be injected. Other problems come and go meanwhile."""
    home = str(step.machine.folder / "second-home")
    step.gitdelta("doctor", "--repair", may_say_no=True, GITDELTA_HOME=home)


@operation("gitdelta-repack", Lane.GITDELTA, 2)
def repack(step: Step) -> None:
    step.gitdelta("repack")


@operation("second-gitdelta", Lane.TWIN, 1)
def second_gitdelta(step: Step) -> None:
    command = step.random.choice([["store", "--no-daemon", _commits(step)]] * 3 + [["repack"]])
    home = str(step.machine.folder / "second-home")
    step.gitdelta(*command, folder=step.repository.twin, GITDELTA_HOME=home)
