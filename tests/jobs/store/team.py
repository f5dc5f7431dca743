"""An author, a bare server and a colleague, with `store` run as the hooks run it."""

import re

from gitdelta._decide.workspace import Workspace
from gitdelta._jobs.store.job import store_automatically
from gitdelta._repo.history import tips, walk
from gitdelta._repo.location import locate
from gitdelta._repo.repository import Repository
from tests.support import Repo, edited, with_words


class Side(Repo):
    known = ()

    def follow(self):
        """Stores the commits that are new since the last call."""
        with Repository(locate(str(self.path))) as repo:
            known, self.known = self.known, tips(repo)
            commits = walk(repo, self.known, known)
            return with_words(store_automatically(repo, commits, {}, Workspace()))

    def offer(self, since):
        """For whoever has `since`: the bytes that git sends, and how many deltas it reuses."""
        options = ("--thin", "--revs", "--stdout", "--progress")
        result = self.run("git", "pack-objects", *options, stdin=f"HEAD\n^{since}\n".encode())
        return len(result.stdout), int(re.search(r"reused \d+ \(delta (\d+)\)", result.err)[1])


class Team:
    def __init__(self, folder, content, **config):
        """`config` is for all three. Its keys have an underscore for the dot."""
        self.server = Side.init(folder / "server.git", "--bare")
        self.author, self.colleague = Side.init(folder / "author"), Side.init(folder / "colleague")
        self.sides, self.content, self._edits = (
            (self.author, self.server, self.colleague),
            content,
            0,
        )
        settings = [(*key.split("_"), value) for key, value in config.items()]
        text = "".join("[{}]\n{} = {}\n".format(*each) for each in settings)
        for side in self.sides:
            with open(side.objects.parent / "config", "a") as file:
                file.write(text + "[core]\nlooseCompression = 0\n")
        for side in (self.author, self.colleague):
            side.git("remote", "add", "origin", f"file://{self.server.path}")
        self.author.commit({"data": content})
        self.push()
        self.pull()

    def edit(self, count=1, *, stores=True):
        for _ in range(count):
            self._edits += 1
            self.content = edited(self.content, self._edits, 1)
            self.author.commit({"data": self.content})
        if stores:
            self.author.follow()

    def push(self, *options):
        self.author.git("push", "--quiet", *options, "origin", "main")
        return self.server.follow()

    def pull(self):
        self.colleague.git("pull", "--quiet", "origin", "main")
        self.colleague.follow()
