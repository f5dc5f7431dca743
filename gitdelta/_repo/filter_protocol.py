"""The filter's side of git's long-running filter protocol, as in gitattributes(5)."""

import os
import select
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, NamedTuple

_FLUSH, _LONGEST = b"0000", 65516
_PATIENCE = 0.05


def _packet(data: bytes) -> bytes:
    return b"%04x%s" % (len(data) + 4, data)


def _list(*lines: str) -> bytes:
    return b"".join(_packet(line.encode() + b"\n") for line in lines) + _FLUSH


WELCOME = _list("git-filter-server", "version=2")
CAPABILITIES, NO_CAPABILITIES = _list("capability=clean", "capability=smudge"), _list()


class Request(NamedTuple):
    command: str
    path: bytes


class Channel:
    """The shell has sent our half of the handshake. Raises EOFError if git goes away."""

    def __init__(self, source: IO[bytes], sink: IO[bytes]) -> None:
        self._source, self._sink = source, sink

    def requests(self) -> Iterator[Request]:
        """Each must be received and answered before the next."""
        for _ in ("welcome", "capabilities"):
            list(self._packets())
        can_see_git = self._parent_has_pipe()
        while True:
            fields = dict(line[:-1].partition(b"=")[::2] for line in self._packets())
            yield Request(fields[b"command"].decode(), fields[b"pathname"])
            # Git sends nothing before it has our answer, so nothing is buffered here.
            while can_see_git and not select.select([self._source], [], [], _PATIENCE)[0]:
                if self._parent_has_pipe() is False:
                    return

    def receive(self, file: IO[bytes]) -> None:
        try:
            for packet in (packets := self._packets()):
                file.write(packet)
        finally:
            # Git reads no answer until it has sent everything, even if our disk is full.
            for _ in packets:
                pass

    def answer(self, content: Iterable[bytes]) -> None:
        """After an error here, the process must end. Git then goes on without the filter."""
        self._sink.write(_list("status=success"))
        for piece in content:
            for at in range(0, len(piece), _LONGEST):
                self._sink.write(_packet(piece[at : at + _LONGEST]))
        self._sink.write(_FLUSH + _list())
        self._sink.flush()

    def decline(self) -> None:
        """Git takes the file as it is."""
        self._sink.write(_list("status=error"))
        self._sink.flush()

    def _parent_has_pipe(self) -> bool | None:
        """Git closes it and waits for us to end. But all that git has started has it too, so
        the end of input would come only after `gc --auto`, or a hook's job in the background.

        None if there is no telling."""
        folder = f"/proc/{os.getppid()}/fd"
        with suppress(OSError):
            pipe = f"pipe:[{os.fstat(self._source.fileno()).st_ino}]"
            for name in os.listdir(folder):
                with suppress(FileNotFoundError):
                    if os.readlink(f"{folder}/{name}") == pipe:
                        return True
            return False
        return None

    def _packets(self) -> Iterator[bytes]:
        while length := int(self._read(4), 16):
            yield self._read(length - 4)

    def _read(self, size: int) -> bytes:
        if len(data := self._source.read(size)) < size:
            raise EOFError
        return data
