"""Text in any encoding and with any line ending, as plain UTF-8.

The encoding is the one named, or that of a byte-order mark, or UTF-16 if every second byte is zero.
Otherwise it is UTF-8, and any byte that is not valid there is read as Windows-1252.
"""

import codecs
import re

from ...arguments import kwarg
from ...series.roles.log import Log
from ...series.roles.settings import ReadSettings
from ...series.roles.thresholds import MOST
from ..source import Source

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_CONTROL_SHARE = 0.02
"""Convention: a file with a larger share of control characters in its start is not text."""


def as_utf8(source: Source, content: bytes, settings: ReadSettings, log: Log) -> bytes:
    if encoding := settings.encoding or wide_encoding(content):
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as error:
            raise source.error(
                f"it is not {encoding} text ({error}). Check {kwarg('encoding')}"
            ) from None
    start = content[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > _CONTROL_SHARE * len(start) + 1:
        raise source.error("it is neither text nor in a known binary format")
    if not content.isascii():
        try:
            content.decode()
        except UnicodeDecodeError:
            # Only the bytes that are not UTF-8, since edited files end up with both.
            content = content.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
            log.remark(
                f"Read text that is not UTF-8 as Windows-1252. {kwarg('encoding')} names another"
            )
        content = content.replace(codecs.BOM_UTF8, b"")
    content = content.removesuffix(b"\x1a")
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > MOST * len(zeros) and 0 not in letters:
            return encoding
    return None
