"""The threshold in force in a repository and where it is from, and what was set in vain."""

from collections.abc import Sequence
from contextlib import suppress
from enum import StrEnum
from typing import NamedTuple

from gitdelta._edits.threshold import unquoted
from gitdelta._jobs.mistakes import Mistake, Rule, in_attributes, in_config
from gitdelta._repo.attribute_sources import attribute_sources
from gitdelta._repo.location import GitError, Location


class Source(StrEnum):
    """The values are public, in JSON."""

    FLAG = "flag"
    CONFIG = "config"
    DEFAULT = "default"


class InForce(NamedTuple):
    value: str
    source: Source
    origin: str | None = None
    """Of a config value."""
    rules: Sequence[Rule] = ()
    """They override it for their paths."""


class SetupReview(NamedTuple):
    threshold: InForce
    mistakes: Sequence[Mistake]


def review_setup(location: Location, flag: str | None = None) -> SetupReview:
    settings = location.read_settings()
    found: list[Mistake | Rule] = list(in_config(location))
    # A damaged index is for the job itself to report.
    with suppress(GitError):
        for source in attribute_sources(location):
            found += in_attributes(source)
    rules = [each for each in found if isinstance(each, Rule)]
    text, origin = settings.values["gitdelta.threshold"]
    if flag is not None:
        threshold = InForce(unquoted(flag), Source.FLAG)
    elif settings.has_threshold:
        threshold = InForce(unquoted(text), Source.CONFIG, location.shortened(origin), rules)
    else:
        threshold = InForce(text, Source.DEFAULT, None, rules)
    mistakes = dict.fromkeys(each for each in found if isinstance(each, Mistake))
    return SetupReview(threshold, list(mistakes))
