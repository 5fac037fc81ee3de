"""Decoding text as people save it."""

import codecs

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(start: bytes) -> str:
    """From a byte-order mark, or from where the zero bytes of ASCII in UTF-16 lie."""
    for mark, name in MARKS:
        if start.startswith(mark):
            return name
    head = start[:200]
    for name, zeros, others in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[zeros::2].count(0) > len(head) / 3 and not head[others::2].count(0):
            return name
    return "utf-8-sig"


def decode(raw: bytes) -> str:
    """What is not Unicode is read as Windows-1252; keys and numbers are ASCII in any code page."""
    encoding = encoding_of(raw)
    if encoding != "utf-8-sig":
        return raw.decode(encoding, "replace")
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
