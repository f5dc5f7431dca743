"""The errors that gitdelta raises. A message is one line: the cause, then what to do."""


class GitDeltaError(Exception):
    """The base of gitdelta's own errors."""


class InvalidArgumentError(GitDeltaError, ValueError):
    """An argument or a setting is malformed."""


class NotFoundError(GitDeltaError):
    """A repository, revision, object or file does not exist."""


class CorruptError(GitDeltaError, ValueError):
    """A delta, pack, index or object is damaged."""


class LimitError(GitDeltaError):
    """The work would pass a stated limit, which the message names."""


class StorageError(GitDeltaError):
    """The file system or git refused an operation. No object was lost."""


class AccessError(GitDeltaError):
    """The daemon does not know the caller, or does not let it do that."""


class DaemonError(GitDeltaError):
    """The daemon could not be started or reached, or did not answer in time."""


class CancelledError(GitDeltaError):
    """The caller cancelled the work."""


def describe(error: OSError) -> str:
    """An error of the operating system, as one line."""
    place = f"{error.filename}: " if isinstance(error.filename, str) else ""
    return f"{place}{error.strerror or error}"
