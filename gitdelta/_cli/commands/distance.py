import mmap
import sys
from argparse import Namespace

from gitdelta._cli.distance_progress import showing_bounds
from gitdelta._cli.output import remark
from gitdelta._edits.distance import distance
from gitdelta._edits.threshold import parse_size, parse_threshold
from gitdelta._system import address_space
from gitdelta._system.errors import InvalidArgumentError, NotFoundError


def run(options: Namespace) -> int:
    text = options.threshold
    threshold = None if text is None else parse_threshold(text, "--threshold")
    if options.a == options.b == "-":
        raise InvalidArgumentError("only one of the two files can be standard input")
    memory = parse_size(options.memory, "--memory") if options.memory else None
    if memory == 0:
        raise InvalidArgumentError("--memory: 0 would refuse all work; give a size, as in 500m")
    a, b = _read(options.a), _read(options.b)
    max_edits = threshold.max_edits(len(b)) if threshold else None
    with showing_bounds(a, b, spares_memory=bool(memory or address_space.cap())):
        found = distance(
            a,
            b,
            max_edits=max_edits,
            algorithm=options.algorithm,
            threads=options.threads,
            block_size=options.block_size,
            memory_limit=memory,
        )
    if found is None:
        remark(f"the distance is over the threshold of {max_edits:,}")
        return 1
    print(found)
    return 0


def _read(path: str) -> bytes | mmap.mmap:
    if path == "-":
        return sys.stdin.buffer.read()
    try:
        with open(path, "rb") as file:
            try:
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            except (OSError, ValueError):
                # An empty file, or a pipe such as <(git show HEAD:dump.sql).
                return file.read()
    except OSError as error:
        raise NotFoundError(f"cannot read {path}: {error.strerror}; check the path") from None
