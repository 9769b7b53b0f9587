"""The state folder: who may use it, and the state in it that survives a restart (rule G6).

DIR/retained.sqlite   one row, with a checksum
DIR/journal/          see journal.py
DIR/misfits/          retained state that no longer fitted the stations, kept for an engineer
"""

import fcntl
import hashlib
import json
import os
import sqlite3
import time
from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from softplc.files.errors import UserError

FORMAT = 1
_MEND = "restore it from a backup, or move the folder away and check the track before starting"
# Grows the file and its rollback file, which both keep the room: a full disk can still be written.
_RESERVE = """
CREATE TABLE IF NOT EXISTS room AS SELECT zeroblob(131072) AS bytes;
UPDATE room SET bytes = randomblob(131072);
DROP TABLE room;
"""


@dataclass(frozen=True)
class Retained:
    state: dict[str, Any]  # as Interlocking.retained gives it
    utc_s: float
    paired: bool  # written by one of a standby pair, whose partner may have gone on since


def connect(path: Path) -> sqlite3.Connection:
    """A connection with explicit transactions, for one thread at a time."""
    return sqlite3.connect(path, isolation_level=None, check_same_thread=False, timeout=1)


def sync(path: Path) -> None:
    """Put a file, or the names in a folder, on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class StateFolder:
    """Held by one interlocking at a time, until it is closed or its process ends."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.journal = path / "journal"
        self._file = path / "retained.sqlite"
        self._misfits = path / "misfits"
        self._reserved = False
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path, os.O_RDONLY)
        except OSError as error:
            raise UserError(f"{path}: cannot keep the state here: {error.strerror}") from None
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise UserError(f"{path}: another interlocking is using this state folder") from None

    def close(self) -> None:
        os.close(self._lock)

    def load(self) -> Retained | None:
        """None only for a first start: a file that cannot be trusted is a refusal to start."""
        if not self._file.exists():
            if any(self.journal.glob("*.sqlite")):
                raise UserError(f"{self._file}: is missing, though there is a journal; {_MEND}")
            return None
        try:
            with closing(connect(self._file)) as database:
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if version > FORMAT:
                    raise UserError(
                        f"{self._file}: has format {version}, and this softplc reads {FORMAT}; "
                        "use the newer softplc that wrote it"
                    )
                ((text, checksum),) = database.execute("SELECT json, sha256 FROM retained")
        except (sqlite3.Error, ValueError) as error:
            raise UserError(f"{self._file}: is damaged ({error}); {_MEND}") from None
        if not isinstance(text, str) or _checksum(text) != checksum:
            raise UserError(f"{self._file}: is damaged (its checksum is wrong); {_MEND}")
        return Retained(**json.loads(text))

    def save(self, retained: Retained) -> None:
        """Returns once it is on the disk. Raises OSError or sqlite3.Error.

        The file is opened each time, so that one deleted or replaced under us is not written blind.
        """
        text = json.dumps(asdict(retained), sort_keys=True)
        if not self._file.exists():
            self._create(text)
        with closing(connect(self._file)) as database:
            # A write-ahead log would not do: SQLite drops a damaged one without a word.
            database.execute("PRAGMA journal_mode = PERSIST")
            database.execute("PRAGMA synchronous = FULL")
            update = "UPDATE retained SET json = ?, sha256 = ?"
            if database.execute(update, (text, _checksum(text))).rowcount != 1:
                raise sqlite3.DatabaseError("its one row is gone")
            if not self._reserved:
                self._reserved = True
                with suppress(sqlite3.Error):
                    database.executescript(_RESERVE)

    def _create(self, text: str) -> None:
        """Whole, under another name, so that an empty file always means damage."""
        draft = self._file.with_suffix(".new")
        draft.unlink(missing_ok=True)
        with closing(connect(draft)) as database:
            database.execute(f"PRAGMA user_version = {FORMAT}")
            database.execute("CREATE TABLE retained (json TEXT NOT NULL, sha256 TEXT NOT NULL)")
            database.execute("INSERT INTO retained VALUES (?, ?)", (text, _checksum(text)))
        draft.rename(self._file)
        sync(self.path)

    def keep_misfits(self, misfits: tuple[str, ...], retained: Retained) -> Path:
        self._misfits.mkdir(exist_ok=True)
        text = json.dumps({"format": FORMAT, "misfits": misfits, **asdict(retained)}, indent=1)
        stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(retained.utc_s))
        path = self._misfits / f"{stamp}-{_checksum(text)[:8]}.json"
        path.write_text(text + "\n", encoding="utf-8")
        for each in (path, self._misfits, self.path):
            sync(each)
        return path

    def kept_misfits(self) -> list[Path]:
        return sorted(self._misfits.glob("*.json"))


def _checksum(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
