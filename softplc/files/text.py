"""Text as editors and spreadsheets save it."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from softplc.files.errors import FileError, Problem

MAX_FILE_BYTES = 8 * 2**20

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f]")
_APOSTROPHES = dict.fromkeys(map(ord, "\u2018\u2019\u02bc\u2032\u00b4`"), "'")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u2060\ufeff\u00ad"))


def read_bytes(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> bytes:
    """A file's content. No more than the limit is ever read."""
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise _refusal(str(path), 0, "this is a folder", "name a file in it")
        with path.open("rb") as file:
            data = file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise _refusal(str(path), 0, "there is no such file", "check the path") from None
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise _refusal(str(path), 0, f"it cannot be read: {reason}") from None
    if len(data) > limit_bytes:
        raise _refusal(str(path), 0, f"it is larger than the limit of {limit_bytes:,} bytes")
    return data


def read_text(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit_bytes), str(path))


def decode(data: bytes, source: str) -> str:
    """UTF-8, UTF-16, UTF-32 or else Windows-1252, with every line end made a line feed."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = "this is not text in UTF-8, UTF-16 or Windows-1252"
        raise _refusal(source, line, cause, "save it as UTF-8") from None
    # Old DOS tools end a file with Ctrl-Z.
    text = text.removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        cause = f"the control character U+{ord(control[0]):04X} has no place in a text file"
        raise _refusal(source, line, cause, "save it as plain UTF-8 text")
    return unicodedata.normalize("NFC", text.lstrip("\ufeff"))


def clean_name(text: str) -> str:
    """A name without padding or invisible marks, and with the plain apostrophe of `E'1`."""
    return unicodedata.normalize("NFC", text).translate(_APOSTROPHES | _INVISIBLE).strip()


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Latin text in UTF-16 has a zero in nearly every other byte.
    head = data[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252" if _is_western(data) else "utf-8"
    return "utf-8"


def _is_western(data: bytes) -> bool:
    """Almost any bytes decode as Windows-1252, so what would be misread must be told apart.

    That is damaged UTF-8, and other alphabets, whose words are runs of bytes beyond ASCII.
    """
    foreign = any(len(set(run)) > 2 for run in re.findall(rb"[\x80-\xff]{4,}", data))
    return not foreign and data.decode("utf-8", "ignore").isascii()


def _refusal(source: str, line: int, cause: str, mend: str = "") -> FileError:
    return FileError([Problem(source, line, cause, mend)])
