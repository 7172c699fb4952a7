"""The SQLite store of runs.

`runs` has the few columns that listing needs. `documents` has each run's record and its circuits as
compressed JSON, apart, so that neither is read before it is wanted. `slots` has what each tick did.
An older store is read as it is. It is brought to the present format when it is first written to, since the qhw that
made it would misread what is written.
"""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import astuple, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from platformdirs import user_data_dir

from qhw.devices.sources.snapshots import snapshot_name
from qhw.errors import InputError, StoreError
from qhw.memory import collector_paused
from qhw.names import composed
from qhw.store.codec import DamagedError, decode_run, encode_circuits, encode_run
from qhw.store.listing import Listing, describe_case, describe_trends
from qhw.store.record import RUN_ID, Run
from qhw.store.versions import FORMAT_VERSION, TABLES_OF_FORMAT_3

NEWEST = ("last", "latest")
_MOST_NAMED = 5
_DAMAGE = (DamagedError, zlib.error, ValueError, TypeError)
_SCHEMA = (
    """CREATE TABLE runs (
        id TEXT PRIMARY KEY, created TEXT NOT NULL, experiment TEXT NOT NULL, backend TEXT NOT NULL,
        simulated INTEGER NOT NULL, status TEXT NOT NULL, job_name TEXT, qpu_seconds REAL NOT NULL,
        unsettled INTEGER NOT NULL, trends TEXT NOT NULL, imported INTEGER NOT NULL DEFAULT 0)""",
    "CREATE INDEX runs_by_time ON runs (created)",
    """CREATE TABLE documents (
        run_id TEXT NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL, PRIMARY KEY (run_id, kind))""",
    """CREATE TABLE slots (
        job_name TEXT NOT NULL, slot TEXT NOT NULL, ticked TEXT NOT NULL, outcome TEXT NOT NULL,
        detail TEXT NOT NULL, run_id TEXT, PRIMARY KEY (job_name, slot))""",
    *TABLES_OF_FORMAT_3,
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
# Every stored spelling of a scheduled job's name. Going through the distinct ones keeps the use of the index.
_SPELLINGS = "(SELECT name FROM (SELECT DISTINCT job_name AS name FROM slots) WHERE composed(name) = ?)"


class BusyError(StoreError):
    """Another process holds the lock."""


@dataclass(frozen=True)
class Slot:
    """What a tick did for one slot of a scheduled job. Times are ISO 8601 in UTC, which sorts as text."""

    job_name: str
    slot: str
    ticked: str
    outcome: str
    detail: str = ""
    run_id: str | None = None


class Store:
    """The runs of one user. Any number of processes may share it.

    Args:
        home: Its folder. By default `QHW_HOME`, or else the user's data directory.
        read_only: Create and change nothing, and wait only briefly for a writer. A missing store is then an error.
    """

    def __init__(self, home: str | os.PathLike[str] | None = None, *, read_only: bool = False) -> None:
        self.home = Path(home or os.environ.get("QHW_HOME") or user_data_dir("qhw")).expanduser()
        self.path = self.home / "runs.sqlite"
        self._read_only = read_only
        with self._connect() as db:
            if self._version(db) == 0 and not read_only:
                db.execute("BEGIN IMMEDIATE")
                if self._version(db) == 0:  # Another process may have been first.
                    for statement in _SCHEMA:
                        db.execute(statement)

    def _version(self, db: sqlite3.Connection) -> int:
        version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > FORMAT_VERSION:
            raise StoreError(
                f"The store {self.path} has format {version}, from a newer qhw; this one reads up to "
                f"{FORMAT_VERSION}. It was left untouched. Upgrade qhw, or set QHW_HOME to another folder."
            )
        return version

    @contextmanager
    def _connect(self) -> Iterator[sqlite3.Connection]:
        """Open one transaction, which is committed whole or not at all."""
        try:
            if self._read_only:
                connection = sqlite3.connect(f"{self.path.absolute().as_uri()}?mode=ro", timeout=2, uri=True)
            else:
                self.home.mkdir(parents=True, exist_ok=True)
                connection = sqlite3.connect(self.path, timeout=60)
            with closing(connection) as db, db:
                db.text_factory = lambda raw: raw.decode(errors="replace")
                db.create_function("composed", 1, _key, deterministic=True)
                yield db
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"Cannot use the store {self.path}: {error}. QHW_HOME chooses its folder.") from error

    @contextmanager
    def lock(self, name: str, *, wait: float) -> Iterator[None]:
        """Hold a lock that the system releases even if the process is killed. `name` must suit a file."""
        lock = FileLock(self.home / "locks" / f"{name}.lock")
        try:
            (self.home / "locks").mkdir(exist_ok=True)
            lock.acquire(timeout=wait)
        except Timeout:
            raise BusyError(f"Another qhw process is working on {name}. Try again when it has finished.") from None
        except OSError as error:
            raise StoreError(f"Cannot lock {lock.lock_file}: {error}.") from error
        try:
            yield
        finally:
            lock.release()

    def add(self, run: Run, *, slot: Slot | None = None, imported: bool = False, downloaded: bool = False) -> None:
        """Store a new run with its circuits, and in the same transaction the slot that it fills.

        A job that was `downloaded` from IBM keeps its own date, but counts as the last run from now on.
        """
        circuits = _pack(encode_circuits(run.plan.circuits))
        now = datetime.now(UTC).isoformat() if downloaded else None
        with self._connect() as db:
            self._write(db, run)
            db.execute("UPDATE runs SET imported = ?, downloaded = ? WHERE id = ?", (imported, now, run.id))
            db.execute("REPLACE INTO documents VALUES (?, 'circuits', ?)", (run.id, circuits))
            if slot:
                self._write_slot(db, slot)

    def save(self, run: Run) -> Run:
        """Store the present state of a run, whose lock the caller holds, and return it."""
        with self._connect() as db:
            self._write(db, run)
        return run

    def _write(self, db: sqlite3.Connection, run: Run) -> None:
        plan = run.plan
        fixed = (run.id, run.created.isoformat(), plan.experiment, plan.backend, plan.simulated)
        state = (
            run.status,
            run.job_name,
            run.committed_seconds,
            run.unsettled,
            json.dumps(describe_trends(run)),
        )
        document = _pack(encode_run(run))
        self._migrate(db)
        db.execute(
            """INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0, ?, ?, NULL) ON CONFLICT (id) DO UPDATE SET
            status = excluded.status, qpu_seconds = excluded.qpu_seconds, unsettled = excluded.unsettled,
            trends = excluded.trends, description = excluded.description, label = excluded.label""",
            (*fixed, *state, describe_case(run), plan.settings.label),
        )
        db.execute("REPLACE INTO documents VALUES (?, 'run', ?)", (run.id, document))

    def _migrate(self, db: sqlite3.Connection) -> None:
        """Begin a transaction that writes, and bring the store up to this format in it. No run's documents change."""
        db.execute("BEGIN IMMEDIATE")
        if self._version(db) == FORMAT_VERSION:
            return
        for statement in TABLES_OF_FORMAT_3:
            db.execute(statement)
        # Format 1 took a job that IBM billed only in resource units for free, which a budget must not.
        query = """SELECT id, body FROM runs JOIN documents ON run_id = id
            WHERE kind = 'run' AND NOT simulated AND status = 'done' AND qpu_seconds = 0"""
        for run_id, body in db.execute(query).fetchall():
            with suppress(*_DAMAGE):
                seconds = decode_run(_unpack(body)).committed_seconds
                db.execute("UPDATE runs SET qpu_seconds = ? WHERE id = ?", (seconds, run_id))
        db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def give_up(self, run_id: str) -> bool:
        """End a pending run whose record cannot be read, in the listing alone. Say whether it was pending."""
        with self._connect() as db:
            query = "UPDATE runs SET status = 'failed', unsettled = 0 WHERE id = ? AND status = 'pending'"
            return db.execute(query, (run_id,)).rowcount > 0

    def remove(self, run_id: str) -> None:
        """Erase a run whose lock the caller holds, without reading it. Its slot stays, and so does what it cost."""
        with self._connect() as db:
            db.execute("PRAGMA secure_delete = ON")
            self._migrate(db)
            db.execute(
                """INSERT INTO deleted SELECT id, CAST(qpu_seconds AS REAL) FROM runs
                WHERE id = ?1 AND EXISTS (SELECT 1 FROM slots WHERE run_id = ?1)
                ON CONFLICT DO UPDATE SET qpu_seconds = max(qpu_seconds, excluded.qpu_seconds)""",
                (run_id,),
            )
            db.execute("DELETE FROM documents WHERE run_id = ?", (run_id,))
            db.execute("DELETE FROM runs WHERE id = ?", (run_id,))

    def find(self, reference: str) -> str:
        """Return the id of a run, given the id, "last" or "latest", or a label or part of an id that no other has."""
        if not isinstance(reference, str):
            raise InputError(f"A run is named by text, such as its id, and not by a {type(reference).__name__}.")
        text = _key(reference)
        with self._connect() as db:
            label, downloaded = ("label", "downloaded") if self._version(db) >= 3 else ("NULL", "NULL")
            if text in NEWEST:
                rows = db.execute(f"SELECT id FROM runs ORDER BY coalesce({downloaded}, created) DESC LIMIT 1")
            elif RUN_ID.fullmatch(text):
                rows = db.execute("SELECT id FROM runs WHERE id = ?", (text,))
            else:
                matches = f"?1 IN (id, composed({label})) OR (length(?1) >= 4 AND instr(id, ?1))"
                rows = db.execute(f"SELECT id FROM runs WHERE {matches} ORDER BY created DESC", (text,))
            found = [row[0] for row in rows]
        if not found:
            raise InputError(f"No run matches {reference!r}. `qhw jobs list` shows them.")
        if len(found) > 1:
            named = ", ".join(found[:_MOST_NAMED]) + ", ..." * (len(found) > _MOST_NAMED)
            raise InputError(f"Several runs match {reference!r}: {named}. `qhw jobs list` shows them.")
        return found[0]

    def load(self, reference: str, *, circuits: bool = True) -> Run:
        """Read a run. Without `circuits` its plan has none, which is quicker."""
        run_id = self.find(reference)
        with self._connect() as db:
            query = "SELECT body FROM documents WHERE run_id = ? AND kind = ?"
            rows = [db.execute(query, (run_id, kind)).fetchone() for kind in ("run", "circuits")[: 1 + circuits]]
        try:
            return decode_run(*(_unpack(row[0]) for row in rows))
        except _DAMAGE as error:
            raise StoreError(f"Run {run_id} is damaged ({error}). Other runs are not affected.") from error

    @collector_paused()
    def runs(
        self,
        *,
        backend: str | None = None,
        job_name: str | None = None,
        unsettled: bool = False,
        simulated: bool | None = None,
    ) -> list[Listing]:
        """List runs, the oldest first, without reading their records or circuits."""
        with self._connect() as db:
            rows = db.execute(
                """SELECT * FROM runs WHERE (?1 IS NULL OR composed(backend) = ?1)
                AND (?2 IS NULL OR composed(job_name) = ?2)
                AND unsettled >= ?3 AND (?4 IS NULL OR simulated = ?4) ORDER BY created""",
                (_key(backend and (snapshot_name(backend) or backend)), _key(job_name), unsettled, simulated),
            )
            return [Listing.from_row(*row) for row in rows]

    def listing(self, reference: str) -> Listing:
        """Return one run's row, which a damaged run has too."""
        run_id = self.find(reference)
        with self._connect() as db:
            row = db.execute("SELECT * FROM runs WHERE id = ?", (run_id,)).fetchone()
        if row is None:
            raise InputError(f"Run {run_id} has just been deleted.")
        return Listing.from_row(*row)

    def is_imported(self, run_id: str) -> bool:
        """Say whether a run came from a file. Such a run is never sent from here."""
        with self._connect() as db:
            return bool(db.execute("SELECT 1 FROM runs WHERE id = ? AND imported", (run_id,)).fetchone())

    def record_slot(self, slot: Slot) -> None:
        """Record what became of a slot."""
        with self._connect() as db:
            self._write_slot(db, slot)

    def _write_slot(self, db: sqlite3.Connection, slot: Slot) -> None:
        db.execute("REPLACE INTO slots VALUES (?, ?, ?, ?, ?, ?)", astuple(slot))

    def slots(self, job_name: str, *, last: int = -1) -> list[Slot]:
        """List a scheduled job's slots, or only the `last` ones, the latest first."""
        with self._connect() as db:
            query = f"SELECT * FROM slots WHERE job_name IN {_SPELLINGS} ORDER BY slot DESC, rowid DESC LIMIT ?"
            return [Slot(*row) for row in db.execute(query, (_key(job_name), last))]

    def committed_seconds(self, job_name: str, *, since: datetime) -> float:
        """The QPU time of a scheduled job's runs that are pending or were started after `since`, in UTC.

        Runs that have been deleted count too.
        """
        with self._connect() as db:
            self._migrate(db)
            return db.execute(
                f"""SELECT total(max(coalesce(runs.qpu_seconds, 0), coalesce(deleted.qpu_seconds, 0)))
                FROM slots LEFT JOIN runs ON runs.id = slots.run_id LEFT JOIN deleted USING (run_id)
                WHERE slots.job_name IN {_SPELLINGS} AND (ticked > ? OR status = 'pending')""",
                (_key(job_name), since.isoformat(timespec="seconds")),
            ).fetchone()[0]


def _key(name: Any) -> Any:
    """The spelling by which a name is looked up. SQLite takes no stray bytes from a command line."""
    return composed(name).encode(errors="backslashreplace").decode() if isinstance(name, str) else name


def _unpack(body: bytes) -> Any:
    return json.loads(zlib.decompress(body))


def _pack(data: Any) -> bytes:
    return zlib.compress(json.dumps(data, separators=(",", ":")).encode(), 3)
