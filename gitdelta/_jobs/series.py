"""What a file's names have in common, if each version has a date, number or hash in its own."""

import re

_VARYING = re.compile(
    r"""(?<![A-Za-z0-9]) [0-9a-f]{7,} (?![A-Za-z0-9])
      | (?<=[-.]) (?=[\w-]{0,7}[A-Z0-9]) [\w-]{8} (?=\.(?:js|css)\Z)  # base64, as bundlers write
      | [0-9]+""",
    re.VERBOSE | re.ASCII,
)


def stem(path: str) -> str:
    return _VARYING.sub("\0", path)
