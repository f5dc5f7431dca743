"""The command line: the only code that prints or exits."""

import errno
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from gitdelta._cli.output import discard, prepare_streams, quietly, say
from gitdelta._system import address_space, machine
from gitdelta._system.errors import GitDeltaError, NotFoundError, describe


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    prepare_streams()
    # gRPC's own messages would break the rule of one line for an error.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    # Only Linux starts git by vfork. Elsewhere gRPC would stop and restart its threads each time.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    # Nothing here calls BLAS, and its idle threads spin at import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and scans make many objects and few cycles, so collecting often is wasted time.
    gc.set_threshold(50_000)
    status = 0
    try:
        address_space.economize()
        machine.allow_many_files()
        status = _run(arguments)
        sys.stdout.flush()
        # Python would otherwise search every loaded module for garbage before it exits.
        gc.freeze()
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has what it wanted.
        discard(sys.stdout)
        return status
    except GitDeltaError as error:
        say(str(error))
    except Exception as error:
        if address_space.is_exhausted(error):
            say(address_space.shortage("this command"))
        elif isinstance(error, OSError):
            advice = ""
            if error.errno == errno.ENOSPC and not error.filename:
                advice = "; free some space where the output goes"
                discard(sys.stdout)
            say(describe(error) + advice)
        elif os.environ.get("GITDELTA_TRACE"):
            raise
        else:
            say(f"a fault in gitdelta: {error!r}; GITDELTA_TRACE=1 shows where")
    return 2


def _run(arguments: Sequence[str]) -> int:
    if arguments and arguments[0] == "_hook":
        # Installed shims call this, so it stays as it is from one release to the next.
        from gitdelta._cli.from_shim import run

        status = run(*arguments[1:])
        sys.stdout.flush()
        # A commit is waiting, and there is nothing that unloading the modules would save.
        os._exit(status)
    if arguments and arguments[0] in ("_filter", "_text"):
        from gitdelta._cli.from_git import print_text, run_filter

        return print_text() if arguments[0] == "_text" else run_filter(*arguments[1:])
    from gitdelta._cli.parser import parse

    options = parse(arguments)
    if home := os.environ.get("GITDELTA_HOME"):
        os.environ["GITDELTA_HOME"] = os.path.abspath(os.path.expanduser(home))
    for folder in filter(None, [*options.outer_folders, *getattr(options, "folders", [])]):
        try:
            os.chdir(folder)
        except OSError as error:
            raise NotFoundError(f"cannot enter {folder}: {error.strerror}; check -C") from None
    command = import_module(f"gitdelta._cli.commands.{options.command}")
    if not options.quiet:
        return int(command.run(options))
    # What a dry run prints is its answer, and so is the list from a bare `track`.
    only_answers = getattr(options, "dry_run", False) or getattr(options, "patterns", None) == []
    with quietly(drops_stdout=options.role == "acts" and not only_answers):
        return int(command.run(options))
