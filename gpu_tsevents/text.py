"""Text that is safe to show. Light enough for ``--help`` to import."""

import unicodedata

# Controls move the cursor, break the line or start an escape sequence; surrogates do not encode.
_UNSAFE_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
_REORDERING = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def printable(text: object) -> str:
    r"""The text on one line, with control characters spelled out.

    >>> print(printable("a\x1b[31m\nb"))
    a\x1b[31m\nb
    """
    return "".join(ascii(c)[1:-1] if _is_unsafe(c) else c for c in str(text))


def counted(count: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1200, "event"), counted(1, "file")
    ('1,200 events', '1 file')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _is_unsafe(character: str) -> bool:
    return (
        unicodedata.category(character) in _UNSAFE_CATEGORIES
        or unicodedata.bidirectional(character) in _REORDERING
    )
