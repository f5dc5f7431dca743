"""The `check` job."""

from gitdelta._decide.judge import Judge
from gitdelta._decide.pairs import PairFinder
from gitdelta._decide.record import Record
from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.history import one_commit
from gitdelta._repo.repository import Repository


def check(repo: Repository, options: CheckOptions, workspace: Workspace) -> list[Record]:
    judge = Judge(repo, workspace, options.threshold, options.exact)
    finder = PairFinder(repo, workspace, options.min_size)
    if options.revision is None:
        return list(map(judge.record, finder.of_index()))
    return list(map(judge.record, finder.of_commit(one_commit(repo, options.revision))))
