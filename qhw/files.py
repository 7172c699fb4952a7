"""The one place where users' files are decoded, and where output files are written."""

import codecs
import contextlib
import errno
import json
import os
import re
import stat
from typing import Any

from qhw.errors import InputError

FilePath = str | os.PathLike[str]

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BINARY_KINDS = {
    b"PK\x03\x04": ("a workbook (.xlsx, .ods) or a ZIP archive", "Save it as CSV, or unpack it."),
    b"\xd0\xcf\x11\xe0": ("an Excel workbook (.xls)", "Save it as CSV."),
    b"\x1f\x8b": ("a gzip archive", "Unpack it first."),
    b"%PDF-": ("a PDF document", "Give a text file."),
    b"{\\rtf": ("a rich text document", "Save it as plain text."),
}
# Other code pages are rare, and offering them makes the guess worse on short texts.
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


def read_text(path: FilePath, *, what: str, max_bytes: int) -> str:
    """Read a text file in any common encoding. Lines keep their numbers, and end in a line feed.

    Args:
        path: A file, or a pipe such as /dev/stdin.
        what: What messages call the file, such as "graph file".
        max_bytes: A larger file is refused.
    """
    subject = f"The {what} {path}"
    data = _read_bytes(path, subject, max_bytes)
    for signature, (kind, fix) in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{subject} is {kind}, not plain text. {fix}")
    try:
        text = _decode(data)
    except UnicodeDecodeError:
        raise InputError(f"{subject} is binary, or damaged text. Save it again as UTF-8 text.") from None
    # Files that were joined end to end have byte-order marks in the middle.
    text = text.replace("\ufeff", "").rstrip("\0\x1a").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{subject} is binary, or damaged text: line {line} has the control character "
            f"{control[0]!r}. Save it again as UTF-8 text."
        )
    return _remove_fence(text)


def read_json(path: FilePath, *, what: str, max_bytes: int) -> Any:
    """Read a JSON file in any common encoding. The arguments are those of `read_text`."""
    return parse_json(read_text(path, what=what, max_bytes=max_bytes), path, what=what)


def parse_json(text: str, path: FilePath, *, what: str) -> Any:
    """Parse what `read_text` returned for `path`. A key given two different values is refused."""
    subject = f"The {what} {path}"

    def build_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            for key, value in pairs:
                if members[key] != value:
                    raise InputError(f"{subject} gives {excerpt(key)} two values in one object. Remove one.")
        return members

    if not text.strip():
        raise InputError(f"{subject} is empty.")
    try:
        return json.loads(text, object_pairs_hook=build_object)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it stops early, so the file may be cut short" if cut else error.msg.removesuffix(" at")
        raise InputError(
            f"{subject} is not valid JSON at line {error.lineno}, column {error.colno}: {cause}."
        ) from None
    except RecursionError:
        raise InputError(f"{subject} has brackets nested too deeply to be a {what}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{subject} holds a number with too many digits.") from None


def write_bytes(path: FilePath, data: bytes) -> None:
    """Write a file so that it holds either all of `data` or what it held before.

    A pipe or a device, such as /dev/stdout, cannot be replaced and is written directly.
    """
    target = os.path.expanduser(path)
    try:
        if target.startswith(_DESCRIPTORS) or (os.path.exists(target) and not os.path.isfile(target)):
            # Appending keeps what the shell has already sent to a redirected descriptor.
            with open(target, "ab") as stream:
                stream.write(data)
        elif not os.path.basename(target):
            raise OSError(errno.EISDIR, "The path has no file name")
        else:
            _replace(os.path.realpath(target), data)
    except FileNotFoundError:
        raise InputError(f"Cannot write {path}: its directory does not exist. Create it first.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {path}: {_reason(error)}. Choose another path.") from None


def excerpt(text: str) -> str:
    """Quote a piece of a file for a message, shortened and with control characters escaped."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def _read_bytes(path: FilePath, subject: str, max_bytes: int) -> bytes:
    source = os.path.expanduser(path)
    if os.path.isdir(source):
        raise InputError(f"{subject} is a directory. Give the path of a file.")
    try:
        with open(source, "rb") as stream:
            # Pipes and devices report no size, so the read itself has to be bounded.
            data = stream.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{subject} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{subject} cannot be read: {_reason(error)}.") from None
    if len(data) > max_bytes:
        limit = f"{max_bytes / 1e6:.3g} MB" if max_bytes >= 1e6 else f"{max_bytes:,} bytes"
        raise InputError(f"{subject} is larger than the limit of {limit}. Check that it is the right file.")
    return data


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


def _decode(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        # Padding after the text need not fill a whole character.
        whole = len(data) - len(data) % len("a".encode(encoding))
        return (data if data[whole:].strip(b"\0\x1a") else data[:whole]).decode(encoding)
    text = data.decode("utf-8", "surrogateescape")
    if text.isascii() or not _STRAY_BYTE.search(text):
        return text
    sample = "".join(re.findall(r"[^\x00-\x7f]+", text)[:10_000])
    if len(_STRAY_BYTE.findall(sample)) <= len(sample) / 2 and not re.search(r"[\udc80-\udcff]{2}", sample):
        return text.translate(_WESTERN)
    return data.decode(_guess_code_page(data), "replace")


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


def _remove_fence(text: str) -> str:
    """Blank the Markdown code fence that comes along when a file is copied from a page."""
    body = text.strip()
    if body.startswith("```") and body.endswith("\n```"):
        return re.sub(r"```.*", "", text[: text.rindex("```")], count=1)
    return text


def _replace(target: str, data: bytes) -> None:
    exists = os.path.exists(target)
    if exists and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "The file is read-only")
    temporary = os.path.join(os.path.dirname(target), f".qhw-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as stream:
            if exists:
                os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
