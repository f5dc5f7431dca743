"""Warning of settings and attributes that have no effect. Hooks do not, as they run so often."""

from gitdelta._cli.output import say
from gitdelta._jobs.setup_review import InForce, review_setup
from gitdelta._repo.location import Location
from gitdelta._report.setup_words import mistake_words

_MOST_LINES = 5


def warn_of_mistakes(location: Location, flag: str | None = None, prefix: str = "") -> InForce:
    """For after the work, whose own error comes first. Returns the threshold in force."""
    threshold, mistakes = review_setup(location, flag)
    for mistake in mistakes[:_MOST_LINES]:
        say(f"warning: {prefix}{mistake_words(mistake)}")
    if len(mistakes) > _MOST_LINES:
        say(f"warning: {prefix}and {len(mistakes) - _MOST_LINES:,} more; 'gitdelta doctor' has all")
    return threshold
