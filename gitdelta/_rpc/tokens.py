"""Bearer tokens, as editors and shells leave them."""

from gitdelta._edits.threshold import unquoted
from gitdelta._system.errors import InvalidArgumentError

# Byte order marks. A shell's $(cat FILE) drops the NULs of UTF-16, and keeps those two bytes.
_MARKS = "\ufeff\udcff\udcfe"


def parse_token(text: str, source: str) -> str:
    """The error never shows the token."""
    token = text.lstrip(_MARKS).strip()
    if len(token.splitlines()) > 1:
        fault = "has several lines"
    elif not (token.isascii() and token.isprintable()):
        at = next(at for at, letter in enumerate(token, 1) if not " " <= letter <= "~")
        fault = f"has another character at position {at}"
    else:
        return token
    raise InvalidArgumentError(
        f"the token must be printable ASCII, on one line, but {source} {fault}"
    )


def essence(token: str) -> bytes:
    """What is compared. Quotes may be on one side only: cmd's echo and .env files keep them."""
    return unquoted(token).encode(errors="replace")
