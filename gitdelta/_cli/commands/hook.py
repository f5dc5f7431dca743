import os
from argparse import Namespace

from gitdelta._jobs.install.shim_text import command


def run(options: Namespace) -> int:
    """Becomes the shim that `install` would have written."""
    script = command(options.name)
    os.execv("/bin/sh", ["sh", "-c", script, "gitdelta's hook", *options.arguments])
