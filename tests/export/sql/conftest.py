import pytest

from tests.export.sql.databases import DuckDB, SQLite, postgres_server


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as server:
        yield server


@pytest.fixture(params=["duckdb", "sqlite", "postgres"])
def database(request):
    if request.param == "postgres":
        yield request.getfixturevalue("postgres")
        return
    embedded = DuckDB() if request.param == "duckdb" else SQLite()
    yield embedded
    embedded.connection.close()
