"""The threshold in force, and mistakes in settings and attributes, in words and as JSON."""

from typing import Any

from gitdelta._jobs.mistakes import Mistake, Slip
from gitdelta._jobs.setup_review import InForce, Source

_MOST_RULES = 2
_SOURCES = {
    Source.FLAG: "{value}, from --threshold",
    Source.CONFIG: "{value}, from gitdelta.threshold in {origin}",
    Source.DEFAULT: "{value} by default, or any delta that halves the size",
}
_WORDS = {
    Slip.UNKNOWN_KEY: "{text} in {place} is not a setting of gitdelta's, and has no effect",
    Slip.UNKNOWN_ATTRIBUTE: "{text} in {place} means nothing to gitdelta",
    Slip.WIDE_ENCODING: "git cannot read {place}, which is {text}; save the file as UTF-8",
    Slip.OLD_MAC_LINES: "git reads {place} as one line, as its lines end in CR; save it with LF",
    Slip.MARK_IN_BLOB: (
        "without a work tree, git takes the byte order mark of {place} for a part of the pattern; "
        "commit the file without one"
    ),
    Slip.LINK: "git ignores {place}, which is a symbolic link; put the file itself there",
    Slip.IGNORED_LINE: (
        "git ignores {place}, as {text!r} is not an attribute; "
        "a value ends at a space, and a comment needs its own line"
    ),
    Slip.ALL_PATTERN: (
        "git takes {text!r} in {place} for a pattern; "
        "write a pattern, a plain space and the attribute, with no quotes around them"
    ),
    Slip.MATCHES_NOTHING: (
        "the pattern {text} in {place} matches no file; write it as in *.sql or data/**"
    ),
    Slip.DETACHED_UNIT: "the threshold in {place} is {text}, as a value ends at a space",
    Slip.NO_VALUE: "gitdelta-threshold in {place} needs a value, as in gitdelta-threshold=2%",
    Slip.BAD_VALUE: "{text}",
}


def mistake_words(mistake: Mistake) -> str:
    words = _WORDS[mistake.slip].format(place=mistake.place, text=mistake.text)
    return f"{words}; perhaps {mistake.meant} was meant" if mistake.meant else words


def threshold_words(threshold: InForce) -> str:
    rules = threshold.rules
    parts = [_SOURCES[threshold.source].format(value=threshold.value, origin=threshold.origin)]
    parts += [f"{r.value} for {r.pattern}, from {r.place}" for r in rules[:_MOST_RULES]]
    if len(rules) > _MOST_RULES:
        parts.append(f"and {len(rules) - _MOST_RULES:,} more from attributes")
    return "; ".join(parts)


def threshold_as_json(threshold: InForce) -> dict[str, Any]:
    value, source, origin, rules = threshold
    attributes = [{"pattern": r.pattern, "value": r.value, "origin": r.place} for r in rules]
    return {"value": value, "source": source, "origin": origin, "attributes": attributes}
