"""Sizes, counts and file names, for people."""

import os
import unicodedata


def size(count: float) -> str:
    if abs(count) < 1000:
        return f"{count:.0f} B"
    for unit in ("KiB", "MiB", "GiB", "TiB"):  # noqa: B007
        count /= 1024
        if abs(count) < 999.5:
            break
    return f"{count:.{1 if abs(count) < 99.95 else 0}f} {unit}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def share(part: int, whole: int) -> str:
    """Never rounds to all or to none what is neither."""
    if not whole or part in (0, whole):
        return "100%" if part else "0%"
    percent = 100 * part / whole
    return "<1%" if percent < 1 else ">99%" if percent > 99 else f"{percent:.0f}%"


def decoded(text: str) -> str:
    """With each byte that is not UTF-8 as \\xNN."""
    return text if text.isascii() else os.fsencode(text).decode(errors="backslashreplace")


def printable(text: str) -> str:
    """On one line, with nothing that a terminal would act on or that would reorder the line."""
    text = decoded(text)
    return text if text.isprintable() else "".join(map(_visible, text))


def _visible(character: str) -> str:
    acts = unicodedata.category(character) in ("Cc", "Zl", "Zp") or unicodedata.bidirectional(
        character
    ) in ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")
    return character.encode("unicode_escape").decode() if acts else character
