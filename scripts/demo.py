"""Commits a changing SQL dump through the hooks, beside stock git, in a folder that it removes."""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import git, gitdelta, private_home, store_size
from benchmarks.inputs import Dump


def show(folder: Path, *words: str) -> None:
    print("\n$", shlex.join(words), flush=True)
    command = [sys.executable, "-P", "-m", *words] if words[0] == "gitdelta" else words
    if status := subprocess.run(command, cwd=folder).returncode:
        sys.exit(status)


def commit_beside_stock_git(folder: Path, size: int) -> None:
    dump, ours, stock = Dump(size), folder / "demo", folder / "stock"
    for repository in (ours, stock):
        git(folder, "init", "--quiet", repository)
        dump.write(repository)
        git(repository, "add", ".")
        git(repository, "commit", "--quiet", "--message=Add the dump")
    show(ours, "gitdelta", "install")
    sizes = [(store_size(ours), store_size(stock))]
    for _ in range(5):
        dump.edit()
        for repository in (ours, stock):
            dump.write(repository)
        show(ours, "git", "commit", "-qam", "Change ten rows")
        git(stock, "commit", "-qam", "Change ten rows")
        gitdelta(ours, "status", "--wait")
        sizes.append((store_size(ours), store_size(stock)))
    show(ours, "gitdelta", "status")
    show(ours, "git", "fsck", "--strict", "--no-progress")

    print(f"\n{'Bytes of objects':<18}{'at first':>12}{'5 commits on':>14}{'last commit':>13}")
    for name, (first, *_, before, last) in zip(
        ("With gitdelta", "Stock git"), zip(*sizes, strict=True), strict=True
    ):
        print(f"{name:<18}{first:>12,}{last:>14,}{last - before:>+13,}")
    if sizes[-1][0] >= sizes[-1][1] / 2:
        sys.exit("the deltas were not stored")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/demo", description=__doc__)
    parser.add_argument("repository", nargs="?", metavar="REPO", help="scan this one at the end")
    parser.add_argument("--small", action="store_true", help="a dump of 1 MB, not 20")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="gitdelta-demo-") as name, private_home(Path(name)):
        commit_beside_stock_git(Path(name), 1_000_000 if options.small else 20_000_000)
        named = [os.path.abspath(options.repository)] if options.repository else []
        show(Path(name, "demo"), "gitdelta", "scan", *named)


if __name__ == "__main__":
    main()
