import gzip
import hashlib
import io
import struct
import tracemalloc
import zipfile

import pytest

from gitdelta._archive import convert
from gitdelta._archive import zip_records as records
from gitdelta._archive.model import Form
from tests.archive.support import (
    DEFLATED,
    NO_LIMIT,
    STORED,
    Pipe,
    contents,
    gzipped,
    info,
    methods,
    to_blob,
    to_file,
    varied,
    zipped,
)
from tests.support import noise, rows


def reversed_directory(data):
    start, end = data.index(b"PK\1\2"), data.rindex(b"PK\5\6")
    entries = [b"PK\1\2" + entry for entry in data[start:end].split(b"PK\1\2")[1:]]
    return data[:start] + b"".join(reversed(entries)) + data[end:]


def all_zip64(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 0)
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 0)
    return zipped([("a", rows(900)), ("b", rows(9))], zip64=True)


TEXT = rows(900)
ARCHIVES = {
    "zip": varied(),
    "data descriptors": varied(sink=Pipe),
    "zip64 sizes": varied(zip64=True),
    "zip64 descriptors": varied(sink=Pipe, zip64=True),
    "a directory in another order": reversed_directory(varied()),
    "a name in Shift JIS": zipped([("ABCD", TEXT)]).replace(b"ABCD", b"\x93\xfa\x96\x7b"),
    "gzip": gzipped(TEXT),
    "gzip with every string": gzipped(TEXT, flags=27, strings=b"caf\xe9.sql\0a comment\0"),
    "several gzip members": gzipped(TEXT) + gzipped(b"") + gzipped(b"as is", 0) + gzipped(TEXT, 1),
    "gzip that barely compresses": gzipped(TEXT) + gzipped(noise(3000) + bytes(60), 9),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_content_is_kept_and_the_blob_is_a_fixed_point(name):
    blob = to_blob(original := ARCHIVES[name])
    checked_out = to_file(blob)
    assert contents(blob) == contents(checked_out) == contents(original)
    assert TEXT[:2000] in blob
    assert len(checked_out) < 1.03 * len(original)
    assert to_blob(checked_out) == to_blob(blob) == blob
    assert to_file(original) is original


@pytest.mark.parametrize("name", ARCHIVES)
def test_past_the_size_the_blob_stays_compressed(name):
    blob = to_blob(original := ARCHIVES[name], 1000)
    assert contents(blob) == contents(original)
    assert len(blob) < 1.08 * len(original)
    assert to_file(blob) is blob
    assert to_blob(blob, 1000) == blob
    assert to_blob(blob) == to_blob(original)


def test_the_size_counts_the_headers_too():
    size = len(to_blob(varied()))
    assert set(methods(to_blob(varied(), size))) == {STORED}
    assert methods(to_blob(varied(), size - 1)) == methods(varied())


@pytest.mark.parametrize(
    ("resync_size", "digest"), [(NO_LIMIT, "86731bb99a09ebb8"), (1000, "540f818d1903bf6d")]
)
def test_the_blobs_of_version_1_never_change(resync_size, digest):
    blobs = b"".join(to_blob(archive, resync_size) for archive in ARCHIVES.values())
    assert hashlib.sha256(blobs).hexdigest()[:16] == digest


def test_the_blob_does_not_depend_on_how_the_file_was_compressed():
    assert to_blob(varied()) == to_blob(varied(sink=Pipe))
    assert to_blob(gzipped(TEXT, 1)) == to_blob(gzipped(TEXT, 9))


def test_only_the_members_that_were_compressed_are_compressed_again():
    assert set(methods(blob := to_blob(varied()))) == {STORED}
    assert methods(to_file(blob)) == methods(varied())
    assert b"as is" * 99 in to_file(to_blob(gzipped(b"as is" * 99, 0) + gzipped(TEXT)))


def test_extra_fields_and_the_first_member_are_as_they_were():
    def extras(data):
        return [member.extra for member in zipfile.ZipFile(io.BytesIO(data)).infolist()]

    assert extras(to_file(blob := to_blob(varied()))) == extras(varied())
    assert blob[30:58] == b"mimetypeapplication/epub+zip"
    original = ARCHIVES["gzip with every string"]
    assert to_file(to_blob(original))[:31] == original[:31]


def test_a_blob_that_someone_has_added_to_is_checked_out_as_it_is():
    with zipfile.ZipFile(file := io.BytesIO(to_blob(varied())), "a", DEFLATED) as archive:
        archive.writestr("more", TEXT)
    for blob in (file.getvalue(), to_blob(gzipped(TEXT)) + gzipped(TEXT)):
        assert to_file(blob) is blob
        assert contents(to_file(to_blob(blob))) == contents(blob)


def test_zip64_records_are_read(monkeypatch):
    original = all_zip64(monkeypatch)
    assert records.END64_START in original
    assert struct.pack("<I", records.FULL32) * 2 in original[original.index(b"PK\1\2") :]
    assert contents(to_file(to_blob(original))) == contents(original)


def test_a_count_that_needs_zip64_is_written():
    original = zipped([("text", TEXT), *((info(str(n), STORED), b"") for n in range(65535))])
    source = convert.open_archive(io.BytesIO(original))
    source.write(source.members(), Form.EXPANDED, blob := io.BytesIO())
    with zipfile.ZipFile(blob) as archive:
        assert len(archive.infolist()) == 65536
        assert archive.read("text") == TEXT
    assert records.END64_START in blob.getvalue()[-100:]


@pytest.mark.parametrize("resync_size", [NO_LIMIT, 1000])
@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped([("dump", data)])])
def test_memory_does_not_grow_with_the_file(tmp_path, pack, resync_size):
    (tmp_path / "in").write_bytes(pack(rows(100) * 5000))
    with (
        open(tmp_path / "in", "rb") as source,
        open(tmp_path / "blob", "w+b") as blob,
        open(tmp_path / "out", "w+b") as out,
    ):
        tracemalloc.start()
        convert.to_blob(source, blob, resync_size)
        assert convert.to_file(blob, out) == (resync_size == NO_LIMIT)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 8 << 20
