import io
import random
import struct
import zipfile

import pytest

from gitdelta._archive import convert, model, streams
from gitdelta._archive.listing import as_text
from gitdelta._archive.model import Cause, Refusal
from gitdelta._report.archive_words import why_it_passes
from tests.archive.support import (
    STORED,
    Pipe,
    contents,
    gzipped,
    info,
    to_blob,
    to_file,
    varied,
    zipped,
)
from tests.support import rows

TEXT = rows(300)
PLAIN = zipped([("a", TEXT)])
DIRECTORY, END = PLAIN.index(b"PK\1\2"), PLAIN.index(b"PK\5\6")


def patched(data, at, layout, *values):
    struct.pack_into(layout, data := bytearray(data), at, *values)
    return bytes(data)


def before_directory(block):
    moved = patched(PLAIN, END + 16, "<I", DIRECTORY + len(block))
    return moved[:DIRECTORY] + block + moved[DIRECTORY:]


def overlapping():
    """Two entries for the same data, as in a bomb."""
    entry = PLAIN[DIRECTORY:END]
    return PLAIN[:END] + entry + patched(PLAIN[END:], 8, "<HHI", 2, 2, 2 * len(entry))


CASES = [
    (Cause.NOT_AN_ARCHIVE, b""),
    (Cause.NOT_AN_ARCHIVE, TEXT),
    (Cause.SELF_EXTRACTOR, b"MZ" + bytes(99) + PLAIN),
    (Cause.SELF_EXTRACTOR, b"#!/bin/sh\n" + PLAIN),
    (Cause.TRUNCATED, PLAIN[:-1]),
    (Cause.TRUNCATED, PLAIN[:1000]),
    (Cause.TRUNCATED, gzipped(TEXT)[:-1]),
    (Cause.TRUNCATED, gzipped(TEXT)[:1000]),
    (Cause.DAMAGED, patched(patched(PLAIN, 14, "<I", 1), DIRECTORY + 16, "<I", 1)),
    (Cause.DAMAGED, patched(PLAIN, 22, "<I", 1)),
    (Cause.DAMAGED, overlapping()),
    (Cause.DAMAGED, patched(gzipped(TEXT), -8, "<I", 1)),
    (Cause.DAMAGED, patched(gzipped(TEXT, flags=2), 4, "<I", 1)),
    (Cause.STRAY_BYTES, PLAIN + b"\n"),
    (Cause.STRAY_BYTES, b"%PDF" + PLAIN),
    (Cause.STRAY_BYTES, before_directory(b"hidden")),
    (Cause.STRAY_BYTES, gzipped(TEXT) + bytes(512)),
    (Cause.SPLIT, patched(PLAIN, END + 4, "<H", 1)),
    (Cause.SPLIT, b"PK\7\x08" + PLAIN),
    (Cause.ENCRYPTED, patched(PLAIN, DIRECTORY + 8, "<H", 1)),
    (Cause.ENCRYPTED, zipped([("META-INF/manifest.xml", b"<manifest:encryption-data/>")])),
    (Cause.ENCRYPTED, b"\xd0\xcf\x11\xe0" + bytes(1020) + "EncryptedPackage".encode("utf-16-le")),
    (Cause.SIGNED, before_directory(bytes(40) + b"APK Sig Block 42")),
    (Cause.SIGNED, PLAIN[:END] + b"PK\5\5\2\0ab" + PLAIN[END:]),
    (Cause.SIGNED, zipped([("a", TEXT), (".signature.p7s", b"")])),
    (Cause.SIGNED, zipped([("a", TEXT)], comment=b"signed by SignApk\0")),
    (Cause.SIGNED, gzipped(TEXT, flags=16, strings=b"untrusted comment: verify\n\0")),
    (Cause.SIGNED, gzipped(b".SIGN.RSA.key".ljust(512, b"\0")) + gzipped(TEXT)),
    (Cause.INDEXED, gzipped(TEXT, extra=b"BC\2\0\0\0")),
    (Cause.ALIGNED, zipped([("a", TEXT), (info("b", STORED, extra=b"\x35\xd9\2\0\4\0"), TEXT)])),
    (Cause.UNKNOWN_METHOD, zipped([("a", TEXT), (info("b", zipfile.ZIP_BZIP2), TEXT)])),
    (Cause.UNKNOWN_METHOD, patched(gzipped(TEXT), 2, "B", 7)),
    (Cause.NEWER_FORM, to_blob(PLAIN).replace(b"GD\2\0\1", b"GD\2\0\2")),
    (Cause.NEWER_FORM, gzipped(TEXT, extra=b"GD\2\0\2\0")),
    (Cause.TOO_LARGE, patched(PLAIN, DIRECTORY + 24, "<I", 4_100_000_000)),
    (Cause.EXPANDS_TOO_MUCH, patched(PLAIN, DIRECTORY + 24, "<I", 1 << 26)),
    (Cause.EXPANDS_TOO_MUCH, gzipped(bytes(1 << 20)) * 1000),
    (Cause.HEADERS_TOO_LARGE, gzipped(TEXT, flags=8, strings=b"x" * 70_000 + b"\0")),
    (Cause.NOT_COMPRESSED, zipped([(info("a", STORED), TEXT)])),
    (Cause.NOT_COMPRESSED, zipped([])),
    (Cause.NOT_COMPRESSED, gzipped(TEXT, 0)),
]


def refusal(data, *arguments):
    with pytest.raises(Refusal) as raised:
        to_blob(data, *arguments)
    assert why_it_passes(raised.value)
    return raised.value.cause


@pytest.mark.parametrize(("cause", "data"), CASES, ids=[cause.name for cause, _ in CASES])
def test_the_cause_is_named_and_a_checkout_leaves_the_file_alone(cause, data):
    assert refusal(data) is cause
    assert to_file(data) is data


@pytest.mark.parametrize("data", [varied(), gzipped(TEXT) * 9], ids=["zip", "gzip"])
def test_the_count_of_members_is_limited(monkeypatch, data):
    monkeypatch.setattr(model, "MOST_MEMBERS", 9)
    assert contents(to_blob(data)) == contents(data)
    monkeypatch.setattr(model, "MOST_MEMBERS", 8)
    assert refusal(data) is Cause.TOO_MANY_MEMBERS


def test_a_file_under_a_limit_does_not_become_a_blob_above_it(monkeypatch):
    original = gzipped(rows(100) * 200, 9)
    assert len(to_blob(original, 1)) > len(original)
    assert refusal(original, len(original)) is Cause.WOULD_PASS_LIMIT
    monkeypatch.setattr(convert, "HOST_LIMITS", [len(original)])
    assert refusal(original, 1) is Cause.WOULD_PASS_LIMIT


@pytest.mark.parametrize("data", [PLAIN, gzipped(TEXT)], ids=["zip", "gzip"])
def test_a_faulty_encoder_is_caught_by_reading_back(monkeypatch, data):
    class Faulty:
        def __init__(self, **options):
            self.sound = sound(**options)
            self.flush = self.sound.flush

        def compress(self, piece):
            return self.sound.compress(piece.replace(b"(7,", b"(8,"))

    sound = streams.Deflater
    monkeypatch.setattr(streams, "Deflater", Faulty)
    assert refusal(data, 1) is Cause.READS_BACK_WRONG


def test_damage_anywhere_is_refused_or_makes_no_difference_to_the_round_trip():
    members = [(info("a", extra=b"UT\1\0\0"), b"text " * 9), (info("b", STORED), b"as is")]
    sound = [zipped(members), zipped(members, sink=Pipe, zip64=True)]
    sound += [gzipped(b"text " * 9, flags=24, strings=b"a\0b\0") * 2]
    sound += list(map(to_blob, sound))
    rng, accepted = random.Random(0), 0
    for _ in range(3000):
        data = bytearray(rng.choice(sound))
        for _ in range(rng.choice([1, 1, 2, 4])):
            at, size = rng.randrange(len(data)), rng.choice([1, 1, 1, 2, 4])
            data[at : at + size] = rng.choice(
                [b"\xff" * size, bytes(size), rng.randbytes(size), b""]
            )
        assert b"".join(as_text(io.BytesIO(data)))
        try:
            blob = to_blob(data := bytes(data))
        except Refusal as error:
            assert error.cause is not Cause.READS_BACK_WRONG  # noqa: PT017
            assert to_file(data) is data
        else:
            accepted += 1
            assert to_blob(to_file(blob)) == blob
    assert 100 < accepted < 2000
