import pytest

from softplc.files.errors import FileError
from softplc.files.text import clean_name, decode, read_bytes, read_text

TEXT = "name: Río Arlanzón\nsignal: E\u20191\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_every_way_of_saving_reads_alike(encoding, ending):
    assert decode(TEXT.replace("\n", ending).encode(encoding), "f") == TEXT


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf_16_needs_no_mark(encoding):
    assert decode(TEXT.encode(encoding), "f") == TEXT


def test_accents_are_composed():
    assert decode("Ri\u0301o".encode(), "f") == "Río"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("Río\n".encode() + "Río".encode("cp1252"), "f:2: this is not text in UTF-8"),
        ("a\nСтанция".encode("cp1251"), "f:2: this is not text in UTF-8"),  # noqa: RUF001
        (b"a\nb\n\x00c", "f:3: the control character U\\+0000"),
        (b"\xff\xfea\x00b", "f:1: this is not text"),
    ],
)
def test_damaged_text_is_refused_with_its_line(data, message):
    with pytest.raises(FileError, match=message):
        decode(data, "f")


@pytest.mark.parametrize("written", ["E\u20191", " E\u00b41\u00a0", "E\u2032\u200b1", "E'1"])
def test_names_get_the_plain_apostrophe(written):
    assert clean_name(written) == "E'1"


def test_the_size_limit_is_exact(tmp_path):
    (tmp_path / "f").write_bytes(b"x" * 10)
    assert read_bytes(tmp_path / "f", 10) == b"x" * 10
    with pytest.raises(FileError, match="limit of 9 bytes"):
        read_bytes(tmp_path / "f", 9)


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), (".", "a folder")])
def test_what_is_not_a_file_is_named(tmp_path, name, cause):
    with pytest.raises(FileError, match=cause):
        read_text(tmp_path / name)
