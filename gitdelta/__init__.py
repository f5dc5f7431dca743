"""Exact edit distances, git deltas, and a client for the gitdelta daemon.

The names in `__all__` and the generated `gitdelta.v1` package are the public interface.
Modules whose names start with an underscore are private.
"""

from importlib import import_module

# Not imported from `typing`, which every hook would then pay for at start-up.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from gitdelta._comparison import Comparison, Verdict
    from gitdelta._daemon.client import Client
    from gitdelta._delta import apply_delta, make_delta
    from gitdelta._distance import Edit, compare, distance, edit_script
    from gitdelta._errors import (
        AccessError,
        CancelledError,
        CorruptError,
        DaemonError,
        GitDeltaError,
        InvalidArgumentError,
        LimitError,
        NotFoundError,
        StorageError,
    )
del TYPE_CHECKING

__version__ = "0.2.0"

__all__ = [
    "AccessError",
    "CancelledError",
    "Client",
    "Comparison",
    "CorruptError",
    "DaemonError",
    "Edit",
    "GitDeltaError",
    "InvalidArgumentError",
    "LimitError",
    "NotFoundError",
    "StorageError",
    "Verdict",
    "apply_delta",
    "compare",
    "distance",
    "edit_script",
    "make_delta",
]

_HOMES = {
    "Comparison": "_comparison",
    "Verdict": "_comparison",
    "Edit": "_distance",
    "compare": "_distance",
    "distance": "_distance",
    "edit_script": "_distance",
    "apply_delta": "_delta",
    "make_delta": "_delta",
    "Client": "_daemon.client",
}


def __getattr__(name: str) -> object:
    """Imports on first use: grpc alone takes longer to load than a small commit takes."""
    if name not in __all__:
        raise AttributeError(f"module 'gitdelta' has no attribute {name!r}")
    value: object = getattr(import_module(f"gitdelta.{_HOMES.get(name, '_errors')}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
