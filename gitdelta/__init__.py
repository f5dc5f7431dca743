"""Exact edit distances, git deltas, and a client for the gitdelta daemon.

The names in `__all__` and the generated `gitdelta.v1` package are the public interface.
Modules whose names start with an underscore are private.
"""

import sys
from importlib import import_module

# Not imported from `typing`, which every hook would then pay for at start-up.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from gitdelta._client.client import AsyncClient, Client
    from gitdelta._edits.comparison import Comparison, Verdict
    from gitdelta._edits.delta import apply_delta, make_delta
    from gitdelta._edits.distance import Edit, compare, distance, edit_script
    from gitdelta._system.errors import (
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

__version__ = "0.3.0"

__all__ = [
    "AccessError",
    "AsyncClient",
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
    "Comparison": "_edits.comparison",
    "Verdict": "_edits.comparison",
    "Edit": "_edits.distance",
    "compare": "_edits.distance",
    "distance": "_edits.distance",
    "edit_script": "_edits.distance",
    "apply_delta": "_edits.delta",
    "make_delta": "_edits.delta",
    "AsyncClient": "_client.client",
    "Client": "_client.client",
}

# Release 0.2 pickled the public classes under these names.
for _name in ("_comparison", "_distance", "_errors"):
    sys.modules[f"{__name__}.{_name}"] = sys.modules[__name__]
del sys


def _load(name: str) -> object:
    """Imports on first use: grpc alone takes longer to load than a small commit takes."""
    if name not in __all__:
        raise AttributeError(f"module 'gitdelta' has no attribute {name!r}")
    value: object = getattr(import_module(f"gitdelta.{_HOMES.get(name, '_system.errors')}"), name)
    globals()[name] = value
    return value


# A type checker that saw this would accept any misspelt name.
if not TYPE_CHECKING:
    __getattr__ = _load
del TYPE_CHECKING


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
