"""From the bytes of a user's file to its text."""

import codecs
import contextlib
import re
from typing import NamedTuple

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Other code pages are rare, and offering them makes the guess worse on short texts.
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# How XML and DOT name their encoding.
_DECLARED = re.compile(rb"""(?:<\?xml[^>]{0,99}encoding|\bcharset) ?= ?["']?([\w-]{1,20})""")


class Decoded(NamedTuple):
    """A file's text, and its encoding if that had to be guessed."""

    text: str
    guess: str | None = None


def decode(data: bytes) -> Decoded:
    """Decode Unicode in any form, a declared encoding, or else the likeliest code page."""
    if encoding := _wide_encoding(data):
        # Padding after the text need not fill a whole character.
        whole = len(data) - len(data) % len("a".encode(encoding))
        return Decoded((data if data[whole:].strip(b"\0\x1a") else data[:whole]).decode(encoding))
    text = data.decode("utf-8", "surrogateescape")
    if text.isascii() or not _STRAY_BYTE.search(text):
        return Decoded(text)
    if declared := _DECLARED.search(data[:1000]):
        with contextlib.suppress(LookupError, UnicodeError):
            name = codecs.lookup(declared[1].decode()).name
            if name.startswith(("iso", "cp", "gb", "big5", "euc", "shift", "koi", "mac")):
                return Decoded(data.decode(name))
    sample = "".join(re.findall(r"[^\x00-\x7f]+", text)[:10_000])
    if len(_STRAY_BYTE.findall(sample)) <= len(sample) / 2 and not re.search(r"[\udc80-\udcff]{2}", sample):
        return Decoded(text.translate(_WESTERN), "cp1252")
    guess = _guess_code_page(data)
    return Decoded(data.decode(guess, "replace"), guess)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits, separators and line ends put zero bytes at fixed places in each character.
    head = data[:4096].rstrip(b"\0\x1a")
    if len(head) > 4 and not any(head[3::4]) and not any(head[2::4]) and any(head[0::4]):
        return "utf-32-le"
    if len(head) > 4 and not any(head[0::4]) and not any(head[1::4]):
        return "utf-32-be"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 10, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(data: bytes) -> str:
    # Numbers would drown the few words that show the language.
    words = [word for word in re.findall(rb"[@-\xff]+", data[:1_000_000]) if not word.isascii()]
    sample = b" ".join(words[:2_000])
    # Accents among ASCII letters are too little for statistics, and nearly always Western European.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    # A few Cyrillic words score no better than Asian text, but only they come out in a consistent case.
    runs = [run.decode("cp1251", "replace") for run in re.findall(rb"[\x80-\xff]{3,}", sample)]
    if runs and all(run.isalpha() and run in (run.lower(), run.upper(), run.title()) for run in runs):
        return "cp1251"

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
