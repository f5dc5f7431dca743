"""The files that are installed beside the compiled modules."""

import os

import _gitdelta


def installed(name: str) -> str:
    return os.path.join(os.path.dirname(_gitdelta.__file__), name)


def hook_program() -> str:
    """gitdelta-hook, which native/hook makes."""
    return installed("gitdelta-hook")
