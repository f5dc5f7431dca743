"""The git config keys that gitdelta acts on."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeVar

from gitdelta._edits.threshold import (
    DEFAULT_THRESHOLD,
    Threshold,
    parse_size,
    parse_threshold,
    unquoted,
)
from gitdelta._system.errors import InvalidArgumentError

T = TypeVar("T")

DEFAULTS = {
    "gitdelta.threshold": DEFAULT_THRESHOLD,
    "gitdelta.minSize": "16k",
    "gitdelta.async": "true",
    "gitdelta.guard": "warn",
    "gitdelta.guardSize": "5m",
    "gitdelta.pushWait": "20",
    "gitdelta.resyncSize": "95m",
    "gitdelta.tuned.looseCompression": "",
    "core.bigFileThreshold": "512m",
    "core.sharedRepository": "umask",
    "extensions.preciousObjects": "false",
    "pack.depth": "50",
}
_DEEPEST_CHAIN = 4095


class Value(NamedTuple):
    text: str
    origin: str = ""


# Settings travel with their defaults filled in, so this one says that nobody set it.
NO_THRESHOLD = Value(DEFAULT_THRESHOLD, "gitdelta's defaults")


class Settings:
    """Each key is parsed when it is used, so a bad one fails only the work that needs it."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        """`values` has lower-case keys, as git prints them."""
        self.values = {
            key.lower(): values.get(key.lower(), Value(default))
            for key, default in DEFAULTS.items()
        }
        self.values["gitdelta.threshold"] = values.get("gitdelta.threshold", NO_THRESHOLD)
        self.has_threshold = self.values["gitdelta.threshold"] != NO_THRESHOLD

    def validate(self) -> None:
        for error in self.errors():
            raise error

    def errors(self) -> Iterator[InvalidArgumentError]:
        for name, member in vars(Settings).items():
            try:
                if isinstance(member, property):
                    getattr(self, name)
            except InvalidArgumentError as error:
                yield error

    def _read(self, key: str, parse: Callable[[str, str], T]) -> T:
        text, origin = self.values[key.lower()]
        return parse(text, f"{key} in {origin}" if origin else key)

    @property
    def threshold(self) -> Threshold:
        return self._read("gitdelta.threshold", parse_threshold)

    @property
    def min_size(self) -> int:
        return self._read("gitdelta.minSize", parse_size)

    @property
    def asynchronous(self) -> bool:
        return self._read("gitdelta.async", _parse_bool)

    @property
    def guard(self) -> str:
        return self._read("gitdelta.guard", _parse_guard)

    @property
    def guard_size(self) -> int:
        return self._read("gitdelta.guardSize", parse_size)

    @property
    def push_wait(self) -> int:
        return self._read("gitdelta.pushWait", _parse_seconds)

    @property
    def resync_size(self) -> int:
        return self._read("gitdelta.resyncSize", parse_size)

    @property
    def compresses(self) -> bool:
        """Whether `install` told git to leave loose objects for gitdelta to compress."""
        return bool(self.values["gitdelta.tuned.loosecompression"].text)

    @property
    def big_file_threshold(self) -> int:
        return self._read("core.bigFileThreshold", parse_size)

    @property
    def sharing(self) -> int:
        """0 if not shared, permission bits to add, or minus the exact bits to set."""
        return self._read("core.sharedRepository", _parse_sharing)

    @property
    def precious_objects(self) -> bool:
        return self._read("extensions.preciousObjects", _parse_bool)

    @property
    def depth(self) -> int:
        return min(self._read("pack.depth", parse_size), _DEEPEST_CHAIN)


def _parse_bool(text: str, source: str) -> bool:
    word = unquoted(text).lower()
    if word in ("true", "yes", "on"):
        return True
    if word in ("false", "no", "off", ""):
        return False
    if word.isdecimal():
        return int(word) != 0
    raise InvalidArgumentError(f"{source}: {text!r} is not valid; use true or false")


def _parse_seconds(text: str, source: str) -> int:
    number = unquoted(text).removesuffix("s").strip().replace("_", "")
    if not number.isdecimal() or len(number) > 6:
        raise InvalidArgumentError(f"{source}: {text!r} is not valid; use whole seconds, as in 20")
    return int(number)


def _parse_guard(text: str, source: str) -> str:
    word = unquoted(text).lower()
    if word in ("false", "no", "0"):
        return "off"
    if word not in ("warn", "block", "off"):
        raise InvalidArgumentError(f"{source}: {text!r} is not valid; use warn, block or off")
    return word


def _parse_sharing(text: str, source: str) -> int:
    if text == "umask":
        return 0
    if text in ("all", "world", "everybody"):
        return 0o664
    if text and not text.strip("01234567"):
        bits = int(text, 8)
        return (0, 0o660, 0o664)[bits] if bits <= 2 else -(bits & 0o666)
    return 0o660 if text == "group" or _parse_bool(text, source) else 0
