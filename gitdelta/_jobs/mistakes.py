"""Settings and attributes that were meant for gitdelta, and that git would pass over in silence."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from enum import Enum, auto
from typing import NamedTuple

from gitdelta._edits.threshold import parse_threshold
from gitdelta._repo.attribute_sources import AttributeSource
from gitdelta._repo.attributes import THRESHOLD
from gitdelta._repo.filtered import FILTER
from gitdelta._repo.location import Location, config_query, parse_config
from gitdelta._repo.pattern_file import Line
from gitdelta._repo.settings import DEFAULTS
from gitdelta._system.errors import InvalidArgumentError

_SECTION = "gitdelta"
# In which gitdelta notes what it has installed.
_OWN_KEYS = ("gitdelta.tuned.", "gitdelta.global.")
_KEYS = {
    key.partition(".")[2].lower(): key
    for key in DEFAULTS
    if key.startswith(_SECTION) and not key.startswith(_OWN_KEYS)
}
_VALID = re.compile(r"[-!]?[\w.][\w.-]*(=.*)?", re.ASCII)
_UNIT = re.compile(r"[kmg]i?b?", re.IGNORECASE)


class Slip(Enum):
    UNKNOWN_KEY = auto()
    UNKNOWN_ATTRIBUTE = auto()
    WIDE_ENCODING = auto()
    OLD_MAC_LINES = auto()
    MARK_IN_BLOB = auto()
    LINK = auto()
    IGNORED_LINE = auto()
    ALL_PATTERN = auto()
    MATCHES_NOTHING = auto()
    DETACHED_UNIT = auto()
    NO_VALUE = auto()
    BAD_VALUE = auto()


class Mistake(NamedTuple):
    slip: Slip
    place: str
    """A file, with the line if that is known."""
    text: str = ""
    """What was written, or for a bad value the error's words."""
    meant: str = ""


class Rule(NamedTuple):
    """A line that sets a threshold."""

    pattern: str
    value: str
    place: str


def in_config(location: Location) -> Iterator[Mistake]:
    for key, _, file in parse_config(location.git(*config_query("."), allow=1)):
        section, _, name = key.partition(".")
        if key.startswith(_OWN_KEYS) or (section == _SECTION and name in _KEYS):
            continue
        # The name of a section that is merely like ours counts only with one of our keys.
        if section == _SECTION or (name in _KEYS and _nearest(section, [_SECTION])):
            meant = _KEYS.get(_nearest(name, _KEYS, 0.6), "")
            yield Mistake(Slip.UNKNOWN_KEY, location.origin(file), key, meant)


def in_attributes(source: AttributeSource) -> Iterator[Mistake | Rule]:
    name, content = source.name, source.content
    if source.is_link:
        yield Mistake(Slip.LINK, name)
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in content[:4]:
        is_widest = b"\0\0" in content[:4]
        yield Mistake(Slip.WIDE_ENCODING, name, "UTF-32" if is_widest else "UTF-16")
    elif b"\n" not in content and b"\r" in content.strip():
        yield Mistake(Slip.OLD_MAC_LINES, name)
    else:
        macros = set(map(os.fsdecode, re.findall(rb"\[attr\](\S+)", content)))
        for number, text in enumerate(content.removeprefix(codecs.BOM_UTF8).split(b"\n"), 1):
            line, place = Line(text), f"{name}:{number}"
            if b"\0" in text:
                # As PowerShell's >> leaves a file.
                yield Mistake(Slip.WIDE_ENCODING, place, "UTF-16")
                return
            is_marked = number == 1 and source.is_blob and content.startswith(codecs.BOM_UTF8)
            if is_marked and any(map(_is_ours, map(os.fsdecode, line.attributes))):
                yield Mistake(Slip.MARK_IN_BLOB, place)
            else:
                yield from _in_line(line, place, macros)


def _in_line(line: Line, place: str, macros: set[str]) -> Iterator[Mistake | Rule]:
    pattern, words = line.pattern, list(map(os.fsdecode, line.attributes))
    if re.search(rf"{THRESHOLD}=|filter={FILTER}|\s-delta\b", pattern):
        yield Mistake(Slip.ALL_PATTERN, place, pattern)
    elif not any(map(_is_ours, words)):
        yield from _misspelt(words, place, macros)
    elif invalid := next((word for word in words if not _VALID.fullmatch(word)), None):
        yield Mistake(Slip.IGNORED_LINE, place, invalid)
    elif pattern.endswith("/") or pattern.startswith(("./", ".\\", "'", "!")):
        yield Mistake(Slip.MATCHES_NOTHING, place, pattern)
    else:
        yield from _misspelt(words, place, macros)
        for word, after in zip(words, [*words[1:], ""], strict=True):
            if word.partition("=")[0] == THRESHOLD:
                yield from _threshold(Rule(pattern, word.partition("=")[2], place), after)


def _threshold(rule: Rule, after: str) -> Iterator[Mistake | Rule]:
    _, value, place = rule
    if not value:
        yield Mistake(Slip.NO_VALUE, place)
        return
    if _UNIT.fullmatch(after):
        yield Mistake(Slip.DETACHED_UNIT, place, value, value + after)
    try:
        parse_threshold(value, f"{THRESHOLD} in {place}")
    except InvalidArgumentError as error:
        yield Mistake(Slip.BAD_VALUE, place, str(error))
    else:
        yield rule


def _is_ours(word: str) -> bool:
    return word.partition("=")[0] == THRESHOLD or word in ("-delta", f"filter={FILTER}")


def _misspelt(words: Iterable[str], place: str, macros: set[str]) -> Iterator[Mistake]:
    for word in words:
        if word.lstrip("-!") not in macros and (meant := _meant(word)) not in (None, word):
            yield Mistake(Slip.UNKNOWN_ATTRIBUTE, place, word, meant or "")


def _meant(word: str) -> str | None:
    """None if it is right or is not for us, and empty if there is no telling what it is for."""
    name, equals, value = word.lstrip("-!").partition("=")
    lower = name.lower()
    if equals and _nearest(value.lower(), [FILTER]):
        driver = _nearest(lower, ["filter", "diff"], 0.7)
        return f"{driver}={FILTER}" if driver else None
    if name == THRESHOLD or (name == "delta" and not equals):
        return None
    if _nearest(lower, [THRESHOLD]) or (equals and lower == "threshold"):
        return THRESHOLD + equals + value
    is_off = word.startswith(("-", "no")) or value in ("false", "off", "no", "0")
    if is_off and _nearest(lower.removeprefix("no").removeprefix("git"), ["delta"]):
        return "-delta"
    return "" if re.match("git[-_.]?delta", lower) else None


def _nearest(word: str, known: Iterable[str], likeness: float = 0.8) -> str:
    return next(iter(get_close_matches(word, known, 1, likeness)), "")
