"""Reading a ZIP file's headers. They must agree, and leave no byte over and none in two members."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from gitdelta._archive import model
from gitdelta._archive import zip_records as records
from gitdelta._archive.model import Cause, File, Form, Refusal, require
from gitdelta._archive.streams import read_at, size_of
from gitdelta._archive.zip_records import FULL16, FULL32, Fields, Header

_ENCRYPTED, _LEVEL, _HAS_DESCRIPTOR = 1 | 1 << 6 | 1 << 13, 0b110, 8
_ZIP64 = b"\1\0"
_SIGNATURE_FIELDS = (b"\x14\0", b"\x15\0", b"\x16\0")
_PADDING_FIELDS = (b"\0\0", b"\x35\xd9")
# NuGet's and MSIX's. A signed JAR or Office document signs its content, which we keep.
_SIGNATURE_MEMBERS = (b".signature.p7s", b"AppxSignature.p7x", b"AppxBlockMap.xml")
_SIGNATURE_COMMENTS = (b"signed by SignApk", b"TORRENTZIPPED-")
_APK_SIGNATURE, _DIRECTORY_SIGNATURE = b"APK Sig Block 42", b"PK\5\5"


class Entry(NamedTuple):
    header: Header
    method: int
    form: Form | None
    start: int
    """Of the data, or until the local header has been read, of that."""
    stored_size: int


def find_end(file: File) -> int | None:
    """The offset of the end record, if it and its comment are the file's last bytes."""
    start = max(0, (size := size_of(file)) - records.END.size - FULL16)
    tail = read_at(file, start, size - start)
    at = max(0, len(tail) - records.END.size + len(records.END_START))
    while (at := tail.rfind(records.END_START, 0, at)) >= 0:
        if at + records.END.size + records.END.unpack_from(tail, at)[-1] == len(tail):
            return start + at
    return None


def read_directory(file: File) -> tuple[list[Entry], bytes]:
    """The entries in the file's order, and its comment."""
    size, end = size_of(file), find_end(file)
    if end is None:
        tail = read_at(file, max(0, size - FULL16), min(size, FULL16))[: 4 - records.END.size]
        raise Refusal(Cause.STRAY_BYTES if records.END_START in tail else Cause.TRUNCATED)
    comment = read_at(file, end + records.END.size, size - end - records.END.size)
    require(not comment.startswith(_SIGNATURE_COMMENTS), Cause.SIGNED)
    count, start, length = _read_end(file, end)
    before = read_at(file, max(0, start - len(_APK_SIGNATURE)), min(start, len(_APK_SIGNATURE)))
    require(before != _APK_SIGNATURE, Cause.SIGNED)
    listed = sorted(_read_central(read_at(file, start, length), count), key=lambda e: e.start)
    model.require_content(sum(entry.header.size for entry in listed), size)
    bounds = [*(entry.start for entry in listed), start]
    require(bounds[0] == 0, Cause.STRAY_BYTES)
    entries = []
    for entry, limit in zip(listed, bounds[1:], strict=True):
        require(entry.start < limit <= start, Cause.DAMAGED)
        entries.append(_read_local(file, entry, limit))
        length += entries[-1].start - entry.start
        require(length <= model.LARGEST_HEADERS, Cause.HEADERS_TOO_LARGE)
    return entries, comment


def _read_end(file: File, end: int) -> tuple[int, int, int]:
    """The central directory's count, offset and length."""
    values = records.END.unpack(read_at(file, end, records.END.size))[1:-1]
    at = end - records.LOCATOR.size
    if at >= records.END64.size and read_at(file, at, 4) == records.LOCATOR_START:
        _, disk, end, disks = records.LOCATOR.unpack(read_at(file, at, records.LOCATOR.size))
        require(not disk and disks <= 1, Cause.SPLIT)
        require(end + records.END64.size == at, Cause.STRAY_BYTES)
        mark, _, _, _, *wide = records.END64.unpack(read_at(file, end, records.END64.size))
        agree = all(a in (b, FULL16, FULL32) for a, b in zip(values, wide, strict=True))
        require(mark == records.END64_START and agree, Cause.DAMAGED)
        values = tuple(wide)
    disk, first_disk, count_here, count, length, start = values
    require(not disk and not first_disk and count_here == count, Cause.SPLIT)
    require(count <= model.MOST_MEMBERS, Cause.TOO_MANY_MEMBERS)
    require(start + length <= end, Cause.DAMAGED)
    require(length <= model.LARGEST_HEADERS, Cause.HEADERS_TOO_LARGE)
    if start + length < end:
        is_signed = read_at(file, start + length, 4) == _DIRECTORY_SIGNATURE
        raise Refusal(Cause.SIGNED if is_signed else Cause.STRAY_BYTES)
    return count, start, length


def _read_central(directory: bytes, count: int) -> Iterator[Entry]:
    at = 0
    for rank in range(count):
        require(at + records.CENTRAL.size <= len(directory), Cause.DAMAGED)
        fixed = records.CENTRAL.unpack_from(directory, at)
        mark, made_by, needed, flags, method, time, crc, stored_size, size = fixed[:9]
        *lengths, disk, internal, external, start = fixed[9:]
        at += records.CENTRAL.size
        name, extra, comment = (directory[at : (at := at + length)] for length in lengths)
        require(mark == records.CENTRAL_START, Cause.DAMAGED)
        require(not flags & _ENCRYPTED, Cause.ENCRYPTED)
        require(method in (records.STORED, records.DEFLATED), Cause.UNKNOWN_METHOD, method)
        require(not disk, Cause.SPLIT)
        require(name not in _SIGNATURE_MEMBERS, Cause.SIGNED)
        extra, (size, stored_size, start), form = _split_extra(extra, size, stored_size, start)
        require(len(extra + Form.EXPANDED.mark) <= FULL16, Cause.HEADERS_TOO_LARGE)
        fields = _kept(needed, flags, time, name, extra)
        header = Header(
            rank=rank,
            crc=crc,
            size=size,
            made_by=made_by,
            internal_attributes=internal,
            external_attributes=external,
            comment=comment,
            central=fields,
            local=fields,
        )
        yield Entry(header, method, form, start, stored_size)
    require(not directory.startswith(_DIRECTORY_SIGNATURE, at), Cause.SIGNED)
    require(at == len(directory), Cause.DAMAGED)


def _read_local(file: File, entry: Entry, limit: int) -> Entry:
    """`limit` is where the next member starts."""
    header, at = entry.header, entry.start + records.LOCAL.size
    fixed = records.LOCAL.unpack(read_at(file, entry.start, records.LOCAL.size))
    mark, needed, flags, method, time, crc, stored_size, size, name_length, extra_length = fixed
    start = at + name_length + extra_length
    end = start + entry.stored_size
    require(mark == records.LOCAL_START and method == entry.method and end <= limit, Cause.DAMAGED)
    require(not flags & _ENCRYPTED, Cause.ENCRYPTED)
    name, extra = read_at(file, at, name_length), read_at(file, at + name_length, extra_length)
    if method == records.STORED and extra:
        # zipalign's padding, which puts the data where a program can map it.
        fields = model.extra_fields(extra)
        require(fields and all(name not in _PADDING_FIELDS for name, _ in fields), Cause.ALIGNED)
    extra, sizes, _ = _split_extra(extra, size, stored_size)
    if flags & _HAS_DESCRIPTOR:
        _check_descriptor(read_at(file, end, min(limit - end, 25)), entry)
    else:
        require((crc, *sizes) == (header.crc, header.size, entry.stored_size), Cause.DAMAGED)
        require(end == limit, Cause.STRAY_BYTES)
    local = _kept(needed, flags, time, name, extra)
    if local != header.central:
        entry = entry._replace(header=header._replace(local=local))
    return entry._replace(start=start)


def _check_descriptor(found: bytes, entry: Entry) -> None:
    values = (entry.header.crc, entry.stored_size, entry.header.size)
    forms = [struct.pack(layout, *values) for layout in ("<III", "<IQQ")]
    forms += [records.DESCRIPTOR_START + form for form in forms]
    if found not in forms:
        raise Refusal(Cause.STRAY_BYTES if found.startswith(tuple(forms)) else Cause.DAMAGED)


def _kept(version_needed: int, flags: int, time: int, name: bytes, extra: bytes) -> Fields:
    return Fields(version_needed, flags & ~(_LEVEL | _HAS_DESCRIPTOR), time, name, extra)


def _split_extra(extra: bytes, *numbers: int) -> tuple[bytes, list[int], Form | None]:
    """The fields that are kept, the numbers with zip64's in place of full ones, and our mark."""
    fields = model.extra_fields(extra)
    if fields is None:
        raise Refusal(Cause.DAMAGED)
    kept, values, form = [], list(numbers), None
    for name, data in fields:
        require(name not in _SIGNATURE_FIELDS, Cause.SIGNED)
        if name == _ZIP64:
            full = [place for place, value in enumerate(values) if value == FULL32]
            require(len(data) >= 8 * len(full), Cause.DAMAGED)
            for place, value in zip(full, struct.unpack_from(f"<{len(full)}Q", data), strict=True):
                values[place] = value
        elif name == model.MARK:
            form = model.marked_form(data)
        else:
            kept.append(model.extra_field(name, data))
    return b"".join(kept), values, form
