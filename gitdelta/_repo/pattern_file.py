"""Reading and editing an attributes file by line, keeping every other byte."""

import codecs
import os
import re
from typing import NamedTuple

from gitdelta._system.errors import InvalidArgumentError, StorageError
from gitdelta._system.files import replace_file

NAME = ".gitattributes"
_LINE = re.compile(rb'[ \t]*("(?:[^"\\]|\\.)*"|[^\s#]\S*)(.*?)(\s*)', re.DOTALL)


class Line(NamedTuple):
    text: bytes
    """With its end."""

    @property
    def pattern(self) -> str:
        match = _LINE.fullmatch(self.text)
        word = match[1] if match else b""
        is_quoted = len(word) > 1 and word[0] == word[-1] == ord('"')
        return os.fsdecode(codecs.escape_decode(word[1:-1], "ignore")[0] if is_quoted else word)

    @property
    def attributes(self) -> list[bytes]:
        return match[2].split() if (match := _LINE.fullmatch(self.text)) else []

    def without(self, attributes: tuple[bytes, ...]) -> "Line":
        """Empty if it then has none."""
        match = _LINE.fullmatch(self.text)
        assert match is not None
        rest = [word for word in self.attributes if word not in attributes]
        return Line(b" ".join([self.text[: match.end(1)], *rest]) + match[3] if rest else b"")


def line_text(pattern: str, *attributes: bytes) -> bytes:
    word = os.fsencode(pattern)
    if re.search(rb'\s|^["#]', word):
        word = b'"%s"' % re.sub(rb'["\\\t-\r]', lambda match: b"\\%03o" % match[0][0], word)
    return b" ".join([word, *attributes])


class PatternFile:
    def __init__(self, path: str, fallback: bytes = b"") -> None:
        """`fallback` is what git reads in place of a file that is missing."""
        self.path, content = path, fallback
        if os.path.islink(path):
            raise InvalidArgumentError(f"{path} is a link, which git does not follow; replace it")
        if os.path.exists(path):
            with open(path, "rb") as file:
                content = file.read()
        if b"\0" in content:
            raise InvalidArgumentError(f"git cannot read {path}, which is UTF-16; save it as UTF-8")
        self._mark = codecs.BOM_UTF8 if content.startswith(codecs.BOM_UTF8) else b""
        self._end = b"\r\n" if b"\r\n" in content else b"\n"
        self.lines = list(map(Line, re.findall(rb"[^\n]*\n|[^\n]+", content[len(self._mark) :])))

    def insert(self, place: int, text: bytes) -> None:
        if place and not (last := self.lines[place - 1].text).endswith(b"\n"):
            self.lines[place - 1] = Line(last + self._end)
        self.lines.insert(place, Line(text + self._end))

    def save(self) -> None:
        mode = os.stat(self.path).st_mode & 0o777 if os.path.exists(self.path) else 0
        content = self._mark + b"".join(line.text for line in self.lines)
        try:
            replace_file(self.path, content, mode=mode or 0o666)
        except OSError as error:
            raise StorageError(f"cannot change {self.path}: {error.strerror}") from None
