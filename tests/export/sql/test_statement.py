import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat.cli import main
from gpucat.kernels.cost_table import CostTable
from gpucat.kernels.cost_terms import CostTerms
from tests.export.sql.databases import SQLite, quoted
from tests.people import People, every_role, fit
from tests.support import EVERY_RULE, make

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.DataWarning")

HOSTILE = '\'; DROP TABLE "people"; -- \\ /* :x ?'
GRID = pd.DataFrame(np.indices([4] * 5).reshape(5, -1).T, columns=list("abcde"))


@cache
def small_model(rule, **params):
    """Few rows and categories make for ties. The value 3 is never seen."""
    table = pd.DataFrame(np.random.default_rng(1).integers(3, size=(40, 5)), columns=GRID.columns)
    return make(rule, 4, n_init=1, **params).fit(table)


def with_table(estimator, table):
    model = estimator._model
    estimator._model = replace(model, run=replace(model.run, table=table))
    return estimator


@pytest.mark.parametrize("rule", EVERY_RULE)
def test_every_method_on_every_possible_row(database, rule):
    model = small_model(rule)
    assert database.labels(model, GRID) == model.predict(GRID).tolist()


@pytest.mark.parametrize("rule", ["mwkm", "nwkm", "chan", "global"])
@pytest.mark.parametrize("beta", [1.002, 60])
def test_weights_too_small_for_a_double_still_decide(database, rule, beta):
    model = small_model(rule, beta=beta)
    assert database.labels(model, GRID) == model.predict(GRID).tolist()


def test_near_ties_by_hand(database):
    table = pd.DataFrame({"x": list("abc"), "y": "p"})
    model = gpucat.KModes(2, init=[["a", "p"], ["b", "p"]]).fit(table)
    costs = np.array([[1, 1 + 2.0**-31, 1 + 2.0**-29, 0, 0, 0], [1, 1, 1, 0, 0, 0]])
    assert database.labels(with_table(model, CostTable(costs)), table) == [0, 0, 1]
    # Terms of e^-1 cancel. Then come a tie, e^-5000 against e^-5001, and 1 against 1 - 1e-40.
    logs = np.array([[-9, -5000, 0, 0, -1, 0], [-9, -5001, -1e-40, 0, -1, 0]])
    tiny = CostTable(np.exp(logs), terms=CostTerms(logs))
    assert database.labels(with_table(model, tiny), table) == [0, 1, 1]


@cache
def survey_model(method):
    table = every_role(300)[0]
    table["item 1x"] += HOSTILE
    table["pets"] = table["pets"].str.replace("cat", "c'a\"t -- ")
    table = table.rename(columns=lambda name: name.replace("item", HOSTILE))
    model = fit(table, method=method.removeprefix("short "), weight="final weight")
    return table, model.shorten(table, 8) if method.startswith("short") else model


@pytest.mark.parametrize("method", ["auto", "kprototypes", "short auto", "short kprototypes"])
def test_a_survey_of_every_role_with_sql_in_its_names_and_values(database, method):
    table, model = survey_model(method)
    expected = model.predict(table).tolist()
    assert database.labels(model, table, table=HOSTILE) == expected
    if method == "auto":
        assert database.labels(model, table.map(str, na_action="ignore")) == expected


def test_it_gives_the_tables_own_columns_and_can_be_a_view(database):
    model = small_model("kmodes")
    frame = GRID[:3].assign(raw_1="x", code_1=[7, 7, 7], label_1=None)[::-1]
    database.load(pd.concat([frame, frame]), table="odd.name")
    schema = "public" if database.dialect == "postgres" else "main"
    sql = model.to_sql(f'{schema}."odd.name"', database.dialect)
    assert sql.startswith("SELECT")
    database.run(f"CREATE VIEW scored AS {sql}")
    names, rows = database.run("SELECT * FROM scored")
    database.run("DROP VIEW scored")
    own_names, own_rows = database.run('SELECT * FROM "odd.name"')
    assert names == [*own_names, "cluster"]
    assert [row[:-1] for row in rows] == own_rows


def test_an_absent_column_is_an_error_and_not_a_text(database):
    with pytest.raises(Exception, match=r"(?i)(column|key|entry).*\be\b"):
        database.labels(small_model("kmodes"), GRID[:3].drop(columns="e"))


def test_names_that_the_database_cannot_tell_apart(database):
    table = People(50).ask(4)
    table.columns = ["é" * 32 + " a", "é" * 32 + " A", "Long but alone " * 9, "column_2"]
    model = fit(table)
    with pytest.warns(gpucat.DataWarning, match="reads them as 'column_1', 'column_2_2'"):
        sql = model.to_sql("people", database.dialect)
    assert f"-- column_2_2 must hold: {table.columns[1]}\n" in sql
    renamed = table.set_axis(["column_1", "column_2_2", *table.columns[2:]], axis=1)
    assert database.labels(model, renamed) == model.labels_.tolist()


def test_a_table_that_had_a_cluster_column_gets_another(database):
    table = People(50).ask(3).assign(cluster="old")
    database.load(table)
    names, _ = database.run(fit(table).to_sql("people", database.dialect))
    assert names[-2:] == ["cluster", "cluster_2"]


def test_more_columns_than_an_expression_may_be_deep():
    table = pd.DataFrame(np.random.default_rng(0).choice(["a", "b"], (6, 1050))).add_prefix("x")
    model, database = gpucat.KModes(2, init="cao").fit(table), SQLite()
    assert database.labels(model, table) == model.labels_.tolist()
    database.connection.close()


def test_a_wide_table_is_read_a_few_columns_at_a_time(database, monkeypatch):
    monkeypatch.setattr("gpucat.export.sql.statement._COLUMNS_AT_ONCE", 2)
    monkeypatch.setattr("gpucat.export.sql.steps._MOST_TERMS", 2)
    table, model = survey_model("kprototypes")
    assert database.labels(model, table) == model.predict(table).tolist()


def test_more_clusters_than_a_function_has_arguments(database):
    table = pd.DataFrame({"x": np.arange(140.0)})
    model = gpucat.KPrototypes(140, init=table).fit(table)
    new = table + 0.5  # each halfway between two centres
    assert database.labels(model, new) == model.predict(new).tolist()


def test_a_model_file_of_the_first_format(database):
    folder = Path(__file__).parents[2] / "released" / "format_1"
    rows = pd.DataFrame(json.loads((folder / "new_rows.json").read_text(encoding="utf-8")))
    for name in "auto", "kprototypes", "unprepared":
        model = gpucat.load(folder / f"{name}.gpucat")
        assert database.labels(model, rows) == model.predict(rows).tolist()


def test_the_command_prints_the_same(tmp_path, capsys):
    _, model = survey_model("short auto")
    model.save(tmp_path / "m.gpucat")
    for flags, dialect in ([], "duckdb"), (["--dialect", "sqlite"], "sqlite"):
        with pytest.raises(SystemExit, match="0"):
            main(["sql", str(tmp_path / "m.gpucat"), "--table", "my people", *flags])
        printed = capsys.readouterr().out
        assert printed == model.to_sql("my people", dialect) + "\n"
        assert f"FROM {quoted('my people')}" in printed


def test_refusals():
    model = small_model("kmodes")
    with pytest.raises(gpucat.InputError, match="dialect='postgresql'.*'postgres'"):
        model.to_sql("people", "postgresql")
    for name in "", "sales.", "a\0b":
        with pytest.raises(gpucat.InputError, match="cannot name a table"):
            model.to_sql(name)
    with pytest.raises(gpucat.InputError, match="the name of a table"):
        model.to_sql(GRID)
    many = pd.DataFrame({"x": np.arange(1700)})
    with pytest.raises(gpucat.InputError, match="1,664 that PostgreSQL allows"):
        gpucat.KPrototypes(1700, init=many).fit(many).to_sql("people", "postgres")
    waits = pd.DataFrame({"wait": pd.to_timedelta([1, 2, 1], "D")})
    with pytest.raises(gpucat.InputError, match="'wait'.*lengths of time"):
        gpucat.KModes(2).fit(waits).to_sql("people")
