"""DuckDB, SQLite and a PostgreSQL server of the tests' own, behind the same two methods."""

import csv
import io
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import duckdb
import pandas as pd
import pytest

NULL = "\\N\\"
_TYPES = {"f": "DOUBLE PRECISION", "i": "BIGINT", "b": "BOOLEAN", "M": "TIMESTAMP"}


def quoted(name):
    return '"' + name.replace('"', '""') + '"'


class Database:
    def labels(self, model, frame, types=None, table="people"):
        """Load the frame with its columns' own types, or those given, and run the model's SQL."""
        self.load(frame.assign(place=range(len(frame))), types, table)
        names, rows = self.run(model.to_sql(table, self.dialect))
        assert names[frame.shape[1] :] == ["place", "cluster"]
        rows.sort(key=lambda row: int(row[-2]))
        return [None if row[-1] is None else int(row[-1]) for row in rows]

    def load(self, frame, types=None, table="people"):
        kinds = {name: _TYPES.get(dtype.kind, "TEXT") for name, dtype in frame.dtypes.items()}
        columns = ", ".join(f"{quoted(n)} {kind}" for n, kind in (kinds | (types or {})).items())
        self.run(f"DROP TABLE IF EXISTS {quoted(table)}")
        self.run(f"CREATE TABLE {quoted(table)} ({columns})")
        self.insert(quoted(table), frame.astype(object).where(frame.notna(), None))


class DuckDB(Database):
    dialect = "duckdb"

    def __init__(self):
        self.connection = duckdb.connect(
            config={"threads": 1, "autoinstall_known_extensions": False}
        )

    def run(self, sql):
        cursor = self.connection.execute(sql)
        return [column[0] for column in cursor.description or ()], cursor.fetchall()

    def insert(self, table, frame):
        texts = {
            f"c{number}": pd.Series([None if v is None else str(v) for v in values], dtype=object)
            for number, (_, values) in enumerate(frame.items())
        }
        self.connection.register("incoming", pd.DataFrame(texts))
        self.run(f"INSERT INTO {table} SELECT * FROM incoming")


class SQLite(DuckDB):
    dialect = "sqlite"

    def __init__(self):
        self.connection = sqlite3.connect(":memory:")

    def insert(self, table, frame):
        rows = [[str(v) if isinstance(v, pd.Timestamp) else v for v in r] for r in frame.to_numpy()]
        marks = ", ".join("?" * frame.shape[1])
        self.connection.executemany(f"INSERT INTO {table} VALUES ({marks})", rows)


class Postgres(Database):
    dialect = "postgres"

    def __init__(self, programs, folder):
        self.command = [programs / "psql", "-X", "-q", "--csv", "-P", f"null={NULL}"]
        self.command += ["-v", "ON_ERROR_STOP=1", "-h", folder, "-U", "tester", "-d", "postgres"]

    def run(self, sql, *options):
        done = subprocess.run(
            [*self.command, *options], input=sql.encode(), capture_output=True, timeout=250,
            env=_environment() | {"PGCLIENTENCODING": "UTF8"},
        )  # fmt: skip
        assert done.returncode == 0, done.stderr.decode()[:2000]
        names, *rows = [*csv.reader(io.StringIO(done.stdout.decode(), newline=""))] or [[]]
        return names, [[None if cell == NULL else cell for cell in row] for row in rows]

    def insert(self, table, frame):
        rows = (",".join("" if v is None else quoted(str(v)) for v in r) for r in frame.to_numpy())
        self.run("\n".join(rows) + "\n", "-c", f"COPY {table} FROM STDIN (FORMAT csv)")


def _environment():
    """Without the settings that would point a client at some other server."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PG")}


def _postgres_programs():
    on_path = shutil.which("initdb")
    folders = [Path(on_path).resolve().parent] if on_path else []
    folders += sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)
    complete = (f for f in folders if all((f / p).exists() for p in ("initdb", "pg_ctl", "psql")))
    if found := next(complete, None):
        return found
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    return give_up("PostgreSQL is not installed")


@contextmanager
def postgres_server():
    """In a temporary folder, and on a Unix socket there alone."""
    programs = _postgres_programs()
    # Not under pytest's own folder: that is closed to other users, and too long for a socket.
    with tempfile.TemporaryDirectory(prefix="gpucat-pg-") as folder:
        how = {"cwd": folder, "env": _environment(), "check": True, "timeout": 120}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            import pwd

            user = pwd.getpwnam("nobody")
            os.chown(folder, user.pw_uid, user.pw_gid)
            how |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        data = ["-D", f"{folder}/data"]
        new = ["-U", "tester", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run([programs / "initdb", *data, *new], stdout=subprocess.DEVNULL, **how)
        settings = f"-c listen_addresses='' -c unix_socket_directories='{folder}' -c fsync=off"
        control = [programs / "pg_ctl", *data, "-s", "-w"]
        subprocess.run([*control, "-l", f"{folder}/log", "-o", settings, "start"], **how)
        try:
            yield Postgres(programs, folder)
        finally:
            subprocess.run([*control, "-m", "immediate", "stop"], **how)
