"""Names that people type, which can look alike and still be spelled in different code points."""

import unicodedata


def composed(name: str) -> str:
    """Return the one spelling by which a name is compared. A Mac often writes an accent as a character of its own.

    >>> composed("cafe\\u0301") == "caf\\u00e9"
    True
    """
    return unicodedata.normalize("NFC", name)
