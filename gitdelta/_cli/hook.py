import os
from argparse import Namespace

from gitdelta._install import shim


def run(options: Namespace) -> int:
    """Becomes the shim that `install` would have written."""
    script = os.fsdecode(shim(options.name))
    os.execv("/bin/sh", ["sh", "-c", script, "gitdelta's hook", *options.arguments])
