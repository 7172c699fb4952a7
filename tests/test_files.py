import gzip
import io
import os
import stat
import tarfile
import threading

import pytest

from qhw.errors import InputError
from qhw.files import read_json, read_text, write_bytes

TEXT = "Qubit,T1 (µs)\n0,Zürich\n"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "data.txt"


def read(file, data, reader=read_text):
    file.write_bytes(data)
    return reader(file, what="test file", max_bytes=1_000_000)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("padding", [b"", b"\x1a", b"\0" * 101])
def test_unicode_encodings(file, encoding, mark, padding):
    assert read(file, (mark + TEXT).encode(encoding) + padding) == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "cp1252"),
        ("Größe,Überprüfung\n", "cp1252"),
        ("Москва,Казань\nКазань,Самара\n", "cp1251"),  # noqa: RUF001
        ("0;12,5;ИСТИНА\n1;13,5;ЛОЖЬ\n", "cp1251"),
        ("とうきょう,おおさか\n", "cp932"),
    ],
)
def test_code_pages(file, text, encoding):
    assert read(file, text.encode(encoding)) == text


def test_a_stray_byte_does_not_spoil_utf8(file):
    assert read(file, "√x ".encode() + b"caf\xe9") == "√x café"


def test_line_ends(file):
    assert read(file, b"a\r\nb\rc\r\r\nd\n") == "a\nb\nc\nd\n"


def test_a_code_fence_is_blanked_and_lines_keep_their_numbers(file):
    assert read(file, b"```csv\n0,1\n```\n") == "\n0,1\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"PK\x03\x04rest", "xlsx.*Save it as CSV"),
        (b"\x1f\x8b\x08", "gzip"),
        (bytes(range(256)), "binary"),
        (b"0 1\n1 \x002 and more text\n", "line 2"),
        (b"x" * 1_000_001, "limit of 1 MB"),
    ],
    ids=["workbook", "gzip", "binary", "nul", "large"],
)
def test_unreadable_content(file, data, message):
    with pytest.raises(InputError, match=message):
        read(file, data)


def test_unreadable_paths(tmp_path):
    for path, message in [
        (tmp_path / "no", "does not exist"),
        (tmp_path, "directory"),
        ("/dev/zero", "limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(path, what="test file", max_bytes=1000)


def test_json(file):
    assert read(file, '{"a": [1, "µ"]}'.encode("utf-16"), read_json) == {"a": [1, "µ"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{\n"a": 1\n"b": 2}', "line 3, column 1"),
        ('{"a": [1, ', "cut short"),
        ("[" * 500_000, "nested too deeply"),
        ('{"a": 1, "a": 2}', "'a' two values"),
        ("9" * 5000, "too many digits"),
        (" \n", "empty"),
    ],
    ids=["syntax", "cut", "deep", "duplicate", "digits", "empty"],
)
def test_bad_json(file, text, message):
    with pytest.raises(InputError, match=message):
        read(file, text.encode(), read_json)


def test_writing_follows_a_link_and_keeps_the_mode(file, tmp_path):
    file.write_bytes(b"old")
    file.chmod(0o640)
    (tmp_path / "link").symlink_to(file)
    write_bytes(tmp_path / "link", b"new")
    assert file.read_bytes() == b"new"
    assert stat.S_IMODE(file.stat().st_mode) == 0o640
    assert sorted(os.listdir(tmp_path)) == ["data.txt", "link"]


def test_a_failed_write_keeps_the_old_file(file, tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    file.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"data\.txt: no space left"):
        write_bytes(file, b"new")
    assert file.read_bytes() == b"old"
    assert os.listdir(tmp_path) == ["data.txt"]


def test_unwritable_paths(tmp_path):
    for path, message in [(tmp_path / "no" / "file", "does not exist"), (tmp_path, "is a directory")]:
        with pytest.raises(InputError, match=message):
            write_bytes(path, b"")


def test_standard_output_is_written_directly(capfd):
    write_bytes("/dev/stdout", b"data")
    assert capfd.readouterr().out == "data"


def test_a_pipe_is_written_and_read_directly(file):
    os.mkfifo(file)
    writer = threading.Thread(target=write_bytes, args=(file, b"data"))
    writer.start()
    assert read_text(file, what="test file", max_bytes=10) == "data"
    writer.join()
    assert file.is_fifo()


@pytest.mark.parametrize(
    ("text", "is_reported"),
    [('a = 1\nname = "夜间"\n', True), ('a = 1\nname = "#1 夜间" # x\n', True), ('# 夜间\nname = "a" # 夜间\n', False)],
)
def test_a_guessed_encoding_is_reported_unless_only_comments_depend_on_it(file, text, is_reported):
    notices = []
    for encoding in ("utf-8", "gbk"):
        file.write_bytes(text.encode(encoding))
        read_text(file, what="test file", max_bytes=100, notice=notices.append)
    assert ["is a guess" in notice and "line 2" in notice for notice in notices] == [True] * is_reported


def test_a_gzipped_file_is_unpacked_within_the_limit(file):
    assert read(file, gzip.compress("0 1\r\n".encode("utf-16")) + gzip.compress(b"")) == "0 1\n"
    assert len(read(file, gzip.compress(b"x" * 1_000_000))) == 1_000_000
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as tar:
        tar.addfile(tarfile.TarInfo("device.csv"))
    packed = gzip.compress(b"0 1\n" * 100)
    for data, message in [
        (gzip.compress(b"x" * 1_000_001), "unpacks to more than the limit of 1 MB"),
        (packed[:-4], "cut short"),
        (packed[:-8] + bytes(8), "damaged gzip"),
        (gzip.compress(packed), "Unpack it first"),
        (archive.getvalue(), "tar archive"),
    ]:
        with pytest.raises(InputError, match=message):
            read(file, data)
