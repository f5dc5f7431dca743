import os
import sys
from argparse import Namespace

from gitdelta._cli.waking import wake_daemon
from gitdelta._jobs.add import add
from gitdelta._repo.adding import add_uncompressed
from gitdelta._repo.location import git_error, locate
from gitdelta._system.errors import InvalidArgumentError

_FLAGS = ("all", "update", "force", "dry_run", "renormalize", "sparse")


def run(options: Namespace) -> int:
    if not (options.paths or options.all or options.update):
        raise InvalidArgumentError("name the files to add, as in 'gitdelta add dump.sql'")
    location = locate(".")
    settings = location.read_settings()
    arguments = ["--" + name.replace("_", "-") for name in _FLAGS if getattr(options, name)]
    arguments += [f"--chmod={options.chmod}"] if options.chmod else []
    arguments += ["--", *options.paths]
    if options.dry_run or location.work_tree is None:
        added = add_uncompressed(location, arguments)
    else:
        added = add(location, settings, arguments)
        wake_daemon("add")
    if options.verbose or options.dry_run:
        sys.stdout.buffer.write(added.listing)
    messages = added.messages
    if added.status in (0, 1):
        sys.stderr.write(os.fsdecode(messages))
        return added.status
    if os.isatty(2) and added.status > 0:
        # Git has given the cause.
        return 2
    # What comes before git's last word may be a filter's reason.
    before, fatal, cause = (b"\n" + messages).rpartition(b"\nfatal: ")
    sys.stderr.write(os.fsdecode((before + b"\n")[1:]))
    raise git_error(fatal + cause, added.status)
