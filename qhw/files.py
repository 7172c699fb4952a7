"""The one place where users' files are decoded, and where output files are written."""

import contextlib
import errno
import gzip
import io
import json
import os
import re
import stat
import zlib
from collections.abc import Callable
from typing import Any

from qhw.encodings import decode
from qhw.errors import InputError

FilePath = str | os.PathLike[str]
Notice = Callable[[str], None]

_GZIP = b"\x1f\x8b"
_BINARY_KINDS = {
    b"PK\x03\x04": ("a workbook (.xlsx, .ods) or a ZIP archive", "Save it as CSV, or unpack it."),
    b"\xd0\xcf\x11\xe0": ("an Excel workbook (.xls)", "Save it as CSV."),
    _GZIP: ("a gzip archive", "Unpack it first."),
    b"%PDF-": ("a PDF document", "Give a text file."),
    b"{\\rtf": ("a rich text document", "Save it as plain text."),
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
# A line up to its first character outside ASCII, unless a comment has begun by then. A # in quotes begins none.
_UNCOMMENTED_GUESS = re.compile(
    r"""^(?:"[\0-\t\v-!#-\x7f]*+"?|'[\0-\t\v-&(-\x7f]*+'?|[\0-\t\v-!$-&(-\x7f])*+(?=[^\0-\x7f])""", re.MULTILINE
)
_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")


def read_text(path: FilePath, *, what: str, max_bytes: int, notice: Notice | None = None) -> str:
    """Read a text file in any common encoding. Lines keep their numbers, and end in a line feed.

    Args:
        path: A file, or a pipe such as /dev/stdin.
        what: What messages call the file, such as "graph file".
        max_bytes: A larger file is refused, as is a gzipped one that unpacks to more.
        notice: Receives a sentence when the encoding is a guess on which some text outside comments depends.
    """
    return parse_text(read_bytes(path, what=what, max_bytes=max_bytes), path, what=what, notice=notice)


def parse_text(data: bytes, path: FilePath, *, what: str, notice: Notice | None = None) -> str:
    """Decode what `read_bytes` returned for `path`, as `read_text` does."""
    subject = f"The {what} {path}"
    for signature, (kind, fix) in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{subject} is {kind}, not plain text. {fix}")
    try:
        text, guess = decode(data)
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
    if guess and notice and (line_start := _UNCOMMENTED_GUESS.search(text)):
        line = text.count("\n", 0, line_start.end()) + 1
        words = re.findall(r"\w*+[^\x00-\x7f]?\w*", text[max(line_start.start(), line_start.end() - 20) :][:70])
        word = next(word for word in words if not word.isascii())
        notice(
            f"{subject} is not UTF-8, so its encoding is a guess: as {guess}, line {line} has {excerpt(word)}. "
            "If that is wrong, save the file as UTF-8."
        )
    return _remove_fence(text)


def read_json(path: FilePath, *, what: str, max_bytes: int, notice: Notice | None = None) -> Any:
    """Read a JSON file in any common encoding. The arguments are those of `read_text`."""
    return parse_json(read_text(path, what=what, max_bytes=max_bytes, notice=notice), path, what=what)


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


def read_bytes(path: FilePath, *, what: str, max_bytes: int) -> bytes:
    """Read a file, and unpack it if it is gzipped. The arguments are those of `read_text`."""
    subject, source = f"The {what} {path}", os.path.expanduser(path)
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
    excess = "is larger"
    if len(data) <= max_bytes and data.startswith(_GZIP):
        data, excess = _unpack(data, subject, max_bytes + 1), "unpacks to more"
    if len(data) > max_bytes:
        limit = f"{max_bytes / 1e6:.3g} MB" if max_bytes >= 1e6 else f"{max_bytes:,} bytes"
        raise InputError(f"{subject} {excess} than the limit of {limit}. Check that it is the right file.")
    return data


def _unpack(packed: bytes, subject: str, most: int) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(most)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{subject} is a damaged gzip archive, or one cut short. Fetch it again.") from None
    if data[257:263] in (b"ustar\0", b"ustar "):
        raise InputError(f"{subject} is a tar archive. Unpack it, and give one of its files.")
    return data


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()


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
