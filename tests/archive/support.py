"""Archives made by Python's own writers, and what its readers find in them."""

import gzip
import io
import struct
import warnings
import zipfile
import zlib

from gitdelta._archive import convert
from tests.support import noise, rows

DEFLATED, STORED = zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED
NO_LIMIT = 1 << 30


class Pipe(io.BytesIO):
    """A writer that cannot seek gives each member a data descriptor."""

    def seek(self, *_):
        raise OSError


def info(name, method=DEFLATED, **fields):
    member = zipfile.ZipInfo(name, (2024, 2, 29, 23, 59, 58))
    member.compress_type = method
    for field, value in fields.items():
        setattr(member, field, value)
    return member


def zipped(members, *, comment=b"", sink=io.BytesIO, zip64=False):
    """Of pairs of a name or an `info`, and content."""
    file = sink()
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(file, "w") as archive:
        archive.comment = comment
        for name, content in members:
            member = info(name) if isinstance(name, str) else name
            with archive.open(member, "w", force_zip64=zip64) as stream:
                stream.write(content)
    return file.getvalue()


def varied(**options):
    times = struct.pack("<2sHBI", b"UT", 5, 1, 1_700_000_000)
    members = [
        (info("mimetype", STORED), b"application/epub+zip"),
        (info("folder/", STORED, external_attr=0o40750 << 16), b""),
        (info("rows.sql", comment=b"a note", extra=times, internal_attr=1), rows(900)),
        (info("photo.jpg", STORED), noise(3000)),
        (info("link", external_attr=0o120777 << 16), b"../../rows.sql"),
        ("empty", b""),
        ("twice", b"first"),
        ("twice", b"second"),
        ("../r\u00e9sum\u00e9 \u65e5\u672c", noise(70_000)),
    ]
    return zipped(members, comment=b"about \xe9", **options)


def gzipped(content, level=6, *, flags=0, strings=b"", extra=None):
    flags |= 4 * (extra is not None)
    header = struct.pack("<3sBIBB", b"\x1f\x8b\x08", flags, 1_700_000_000, 2, 3)
    header += (b"" if extra is None else struct.pack("<H", len(extra)) + extra) + strings
    header += struct.pack("<H", zlib.crc32(header) & 0xFFFF) if flags & 2 else b""
    trailer = struct.pack("<II", zlib.crc32(content), len(content))
    return header + zlib.compress(content, level, -15) + trailer


def contents(data):
    """All that a user could see, apart from the compression."""
    if data.startswith(b"\x1f\x8b"):
        return data[4:10], gzip.decompress(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = ("filename", "date_time", "comment", "create_system", "internal_attr")
        return archive.comment, [
            (*(getattr(each, name) for name in names), each.external_attr, archive.read(each))
            for each in archive.infolist()
        ]


def methods(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [member.compress_type for member in archive.infolist()]


def to_blob(data, resync_size=NO_LIMIT):
    convert.to_blob(io.BytesIO(data), sink := io.BytesIO(), resync_size)
    return sink.getvalue()


def to_file(blob):
    return sink.getvalue() if convert.to_file(io.BytesIO(blob), sink := io.BytesIO()) else blob
