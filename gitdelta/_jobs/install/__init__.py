"""The hook shims: putting them in place, taking them away, and finding what is wrong with them."""

from gitdelta._jobs.install.active import installed_hooks
from gitdelta._jobs.install.hooks_folder import HOOKS, is_shared

__all__ = ["HOOKS", "installed_hooks", "is_shared"]
