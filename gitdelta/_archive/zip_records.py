"""The records of a ZIP file, as in PKWARE's APPNOTE.TXT, and what we keep of them."""

import struct
from typing import NamedTuple

LOCAL_START, CENTRAL_START, END_START = b"PK\3\4", b"PK\1\2", b"PK\5\6"
END64_START, LOCATOR_START, DESCRIPTOR_START = b"PK\6\6", b"PK\6\7", b"PK\7\x08"
LOCAL = struct.Struct("<4s3H4I2H")
CENTRAL = struct.Struct("<4s4H4I5H2I")
END = struct.Struct("<4s4H2IH")
END64 = struct.Struct("<4sQ2H2I4Q")
LOCATOR = struct.Struct("<4sIQI")
STORED, DEFLATED = 0, 8
FULL16, FULL32 = 0xFFFF, 0xFFFFFFFF
"""A field that is full has its value in a zip64 record."""


class Fields(NamedTuple):
    """Those that a member has twice. Programs do not always give them the same values."""

    version_needed: int
    flags: int
    """Without those that describe the compression: its level, and the data descriptor."""
    time: int
    name: bytes
    extra: bytes
    """Without zip64's field and ours."""


class Header(NamedTuple):
    rank: int
    """In the central directory, whose order need not be the file's."""
    crc: int
    size: int
    made_by: int
    internal_attributes: int
    external_attributes: int
    comment: bytes
    central: Fields
    local: Fields
