"""What is called compressed or encrypted is so, and what is not is not."""

import array
import base64
import gzip
import io
import lzma
import random
import shutil
import zipfile
from pathlib import Path

import pytest

from gitdelta._archive.convert import to_blob
from gitdelta._decide.encoding import START_SIZE, format_of
from tests.support import noise, rows, run

TEXT, NOISE = rows(600), noise(30_000)


def encoding_of(content):
    return tuple(format_of(content[:START_SIZE], len(content), lambda: memoryview(content)))


def zip_of(*members):
    """Each is its content, method and level."""
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for number, member in enumerate(members):
            archive.writestr(zipfile.ZipInfo(str(number)), *member)
    return file.getvalue()


def parquet(name, padding=b""):
    """Three rows from pyarrow: by default, with no compression, and with no dictionary either."""
    content = (Path(__file__).parent / "parquet" / f"{name}.parquet").read_bytes()
    return content[:4] + padding + content[4:]


def tracked(content, resync_size):
    to_blob(io.BytesIO(content), sink := io.BytesIO(), resync_size)
    return sink.getvalue()


def armour(name, content):
    return b"-----BEGIN %s-----\nComment: a: b\n\n%s" % (name, base64.encodebytes(content))


def weights():
    rng = random.Random(0)
    return array.array("d", (rng.gauss() for _ in range(4000))).tobytes()


STORED, DEFLATED = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED
PLAIN, ENCRYPTED = ("plain", None), ("encrypted", "encrypted")
SOPS = b"key: ENC[AES256_GCM,data:AAAA,iv:%s=,tag:%s==,type:str]\n" % (b"A" * 43, b"A" * 22)
AGE = b"age-encryption.org/v1\n-> X25519 " + NOISE
CASES = {
    "text": (TEXT, PLAIN),
    "floats": (weights(), PLAIN),
    "DNA": (bytes(b"ACGT"[byte & 3] for byte in NOISE), PLAIN),
    "text in base64": (base64.encodebytes(TEXT), PLAIN),
    "text about sops": (SOPS + TEXT, PLAIN),
    "stored zip": (zip_of((NOISE, STORED)), PLAIN),
    "zip at level 0": (zip_of((TEXT, DEFLATED, 0)), PLAIN),
    "zip that is nearly all stored": (zip_of((TEXT[:900], DEFLATED), (NOISE, STORED)), PLAIN),
    "zip that starts stored": (zip_of((b"x", STORED), (TEXT, DEFLATED)), ("trackable", "zip")),
    "zip with bzip2": (zip_of((b"x", STORED), (TEXT, zipfile.ZIP_BZIP2)), ("compressed", "zip")),
    "truncated zip": (zip_of((TEXT, DEFLATED))[:-30], ("compressed", "zip")),
    "stored zip with a tail": (zip_of((NOISE, STORED)) + b"tail", PLAIN),
    "tracked zip": (tracked(zip_of((TEXT, DEFLATED)), 1 << 20), ("tracked", None)),
    "gzip": (gzip.compress(TEXT), ("trackable", "gzip")),
    "gzip at level 0": (gzip.compress(TEXT, 0), PLAIN),
    "gzip of noise": (gzip.compress(NOISE), ("compressed", "gzip")),
    "gzip that starts stored": (gzip.compress(noise(70_000) + TEXT), ("trackable", "gzip")),
    "gzip in base64": (base64.encodebytes(gzip.compress(TEXT)), ("compressed", "gzip")),
    "resyncing gzip": (tracked(gzip.compress(TEXT), 30_000), ("tracked", None)),
    "xz": (lzma.compress(TEXT, preset=0), ("compressed", "xz")),
    "Parquet": (parquet("snappy"), ("parquet", "parquet")),
    "uncompressed Parquet": (parquet("dictionary"), ("parquet-dictionary", None)),
    "plain Parquet": (parquet("plain", NOISE), PLAIN),
    "age": (AGE, ENCRYPTED),
    "age in base64": (base64.b64encode(AGE), ENCRYPTED),
    "age in armour": (armour(b"AGE ENCRYPTED FILE", AGE), ENCRYPTED),
    "PGP, saved by PowerShell": (
        armour(b"PGP MESSAGE", NOISE).decode().encode("utf-16"),
        ENCRYPTED,
    ),
    "signed PGP": (armour(b"PGP MESSAGE", b"\xa3\x01" + NOISE), ("random", None)),
    "openssl in hex": ((b"Salted__" + NOISE).hex().encode(), ENCRYPTED),
    "git-crypt": (b"\0GITCRYPT\0" + NOISE, ENCRYPTED),
    "Ansible": (b"$ANSIBLE_VAULT;1.1;AES256\r\n" + NOISE.hex().encode(), ENCRYPTED),
    "sops": (SOPS * 200, ENCRYPTED),
    "noise": (NOISE, ("random", None)),
    "noise in base64": (base64.encodebytes(NOISE).replace(b"\n", b"\r\n"), ("random", None)),
}


@pytest.mark.parametrize("name", CASES)
def test_each_encoding_is_told(name):
    content, expected = CASES[name]
    assert encoding_of(content) == expected


@pytest.mark.parametrize(
    "command",
    [
        "openssl enc -aes-256-cbc -pbkdf2 -k x",
        "openssl enc -aes-256-cbc -pbkdf2 -k x -base64",
        "zip -q -P x - -",
    ],
)
def test_what_real_programs_encrypt_is_encrypted(command):
    if not shutil.which(command.split()[0]):
        pytest.skip(f"needs {command.split()[0]}")
    assert encoding_of(run(*command.split(), stdin=TEXT).stdout) == ENCRYPTED


def test_no_damage_makes_it_fail():
    rng = random.Random(0)
    small = rows(20)
    for sound in (
        parquet("snappy"),
        zip_of((small, DEFLATED), (b"", STORED)),
        gzip.compress(small),
    ):
        seen = set()
        for _ in range(1500):
            content = bytearray(sound)
            for _ in range(rng.randint(1, 4)):
                content[rng.randrange(len(content))] = rng.choice((0, 255, rng.randrange(256)))
            seen.add(encoding_of(bytes(content)))
        assert encoding_of(sound) in seen
        assert len(seen) > 1


def test_a_parquet_footer_is_read_only_so_far():
    content = parquet("snappy")
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")

    def with_flags(count):
        """A struct of that many true fields, and a false field 0 for the others to count from."""
        footer = b"\x1c" + b"\x11" * count + b"\0\x02\0" + content[start:-8]
        return content[:start] + footer + len(footer).to_bytes(4, "little") + b"PAR1"

    assert encoding_of(with_flags(9)) == ("parquet", "parquet")
    assert encoding_of(with_flags(300_000)) == PLAIN
