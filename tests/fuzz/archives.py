"""An atheris target for ZIP and gzip: a file is refused, or comes back from its blob unchanged.

The first byte picks a sound file and the rest patches it, or becomes a member's content.
"""

import gzip
import io
import sys
import zipfile
from contextlib import suppress
from importlib.machinery import PathFinder

import atheris

# An editable install has a loader of its own, through which atheris instruments nothing.
sys.meta_path.insert(0, PathFinder)
with atheris.instrument_imports(include=["gitdelta"]):
    from gitdelta._archive.convert import to_blob, to_file
    from gitdelta._archive.listing import as_text
    from gitdelta._archive.model import Cause, Refusal


class Pipe(io.BytesIO):
    def seek(self, *_):
        raise OSError


def zipped(file, zip64):
    with zipfile.ZipFile(file, "w") as archive:
        archive.comment = b"note"
        for name, method in (("a.xml", zipfile.ZIP_DEFLATED), ("b", zipfile.ZIP_STORED)):
            member = zipfile.ZipInfo(name)
            member.compress_type, member.extra = method, b"UT\1\0\0"
            with archive.open(member, "w", force_zip64=zip64) as stream:
                stream.write(b"<a></a>" * 3)
    return file.getvalue()


def blob_of(data, resync_size):
    to_blob(io.BytesIO(data), sink := io.BytesIO(), resync_size)
    return sink.getvalue()


def file_of(blob):
    return sink.getvalue() if to_file(io.BytesIO(blob), sink := io.BytesIO()) else blob


def content_by_python(data):
    if data.startswith(b"\x1f\x8b"):
        return gzip.decompress(data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return [(member.filename, archive.read(member)) for member in archive.infolist()]


def sound_files():
    files = [zipped(io.BytesIO(), False), zipped(Pipe(), False), zipped(Pipe(), True)]
    zipfile.ZIP64_LIMIT = zipfile.ZIP_FILECOUNT_LIMIT = 0
    files += [zipped(io.BytesIO(), True), gzip.compress(b"text " * 9, mtime=0) * 2]
    return [*files, *(blob_of(file, size) for file in files for size in (1, 1 << 20))]


def patched(sound, patch):
    data = bytearray(sound)
    for at in range(0, len(patch) - 3, 4):
        place, removed = int.from_bytes(patch[at : at + 2]) % (len(data) + 1), patch[at + 2] % 8
        data[place : place + (removed if removed > 5 else removed > 0)] = patch[at + 3 : at + 4]
    return bytes(data)


def one_input(data):
    choice, resync_size = divmod(sum(data[:1]), 2)
    choice %= len(SOUND) + 1
    file = patched(SOUND[choice], data[1:]) if SOUND[choice:] else gzip.compress(data[1:] * 40)
    b"".join(as_text(io.BytesIO(file)))
    try:
        blob = blob_of(file, resync_size := resync_size or 1 << 20)
    except Refusal as refusal:
        assert refusal.cause is not Cause.READS_BACK_WRONG  # noqa: PT017
        assert file_of(file) is file
        return
    assert blob_of(file_of(blob), resync_size) == blob
    expected = None
    with suppress(zipfile.BadZipFile, NotImplementedError, UnicodeError):
        expected = content_by_python(file)
    if expected is not None:
        assert content_by_python(blob) == content_by_python(file_of(blob)) == expected


if __name__ == "__main__":
    SOUND = sound_files()
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
