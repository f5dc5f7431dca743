"""Cancellation that reaches native code."""

from gitdelta._system.errors import CancelledError


class Stop:
    """A one-way switch. Any thread may set it; kernels poll `flag` without the GIL."""

    __slots__ = ("flag",)

    def __init__(self) -> None:
        self.flag = bytearray(1)

    def set(self) -> None:
        self.flag[0] = 1

    def is_set(self) -> bool:
        return bool(self.flag[0])

    def check(self) -> None:
        if self.flag[0]:
            raise CancelledError("the work was cancelled")
