"""Telling ciphertext by its first bytes, and taking off armour, base64 or hex."""

import re
from base64 import b64decode

from gitdelta._system.files import as_utf8

_STARTS = (
    *(b"\0GITCRYPT\0", b"age-encryption.org/", b"Salted__", b"$ANSIBLE_VAULT;"),
    *(b"LUKS\xba\xbe", b"RCLONE\0\0", b"VimCrypt~", b"AES\2\0", b"\x03\xd9\xa2\x9a"),
    # Parquet with an encrypted footer, and a Fernet token.
    *(b"PARE\x15", b"gAAAAA"),
    b"-----BEGIN AGE ENCRYPTED FILE-----",
)
_PGP_ARMOUR = b"-----BEGIN PGP MESSAGE"
# The packet that holds a session key, for a public key or for a passphrase (RFC 9580, 5.1 and 5.3).
_PGP_ENCRYPTED = re.compile(
    rb"(?:\x84.|\x85..|\xc1[\xc0-\xdf]?.)\x03.{8}[\x01\x02\x10\x12\x19\x1a]"
    rb"|\xc1[\xc0-\xdf]?.\x06[\x00\x15\x21]"
    rb"|[\x8c\xc3].(?:[\x04\x05][\x01-\x0d]|\x06.[\x07-\x0d])",
    re.DOTALL,
)
# A message that is only signed starts with compressed data or a one-pass signature.
_PGP_SIGNED = re.compile(rb"\xa3[\x01-\x03]|[\x90\xc4]\x0d\x03")
# The object identifiers of CMS's enveloped, encrypted and authenticated-enveloped data.
_CMS = re.compile(
    rb"\x30.{1,5}\x06.\x2a\x86\x48\x86\xf7\x0d\x01(?:\x07[\x03\x06]|\x09\x10\x01\x17)", re.DOTALL
)
# sops and Ansible also encrypt the values of a file that stays readable.
_VALUES = re.compile(rb"ENC\[AES256_GCM,data:[\w+/=,:]*|\$ANSIBLE_VAULT;\S+[\s0-9a-f]*")
_ARMOUR = re.compile(rb"(?:-----BEGIN [A-Z0-9 ]+-----\s+)?(?:[A-Za-z-]+: .*\s+)*")
_HEX, _BASE64 = re.compile(rb"(?:[0-9a-fA-F]{2})+"), re.compile(rb"(?:[\w+/-]{4})+")
_ENOUGH = 2048


def is_ciphertext(start: bytes) -> bool:
    text = as_utf8(start).lstrip()
    if text.startswith(_PGP_ARMOUR):
        return not _PGP_SIGNED.match(unwrapped(text) or b"")
    return bool(
        text.startswith(_STARTS)
        or _PGP_ENCRYPTED.match(start)
        or _CMS.match(start)
        or 3 * sum(map(len, _VALUES.findall(start))) > len(start)
    )


def unwrapped(start: bytes) -> bytes | None:
    """The bytes that the start of a file spells in base64 or hex, under any headers."""
    text = as_utf8(start).lstrip()
    headers = _ARMOUR.match(text)
    letters = text[headers.end() if headers else 0 :].translate(None, b"\r\n")
    if (found := _HEX.match(letters)) and found.end() >= _ENOUGH:
        return bytes.fromhex(found[0].decode())
    if (found := _BASE64.match(letters)) and found.end() >= _ENOUGH:
        return b64decode(found[0], b"-_")
    return None
