"""Names, scores and the description, from the command."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat.model.cost_ranks import CostRanks, tally_costs
from tests.segments import fitted, survey

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
TABLE = survey(150)
FIT = "fit s.csv -k 3 --init cao --columns q0,q1,q2,q3"


@pytest.fixture
def run(gpucat_command):
    TABLE.to_csv("s.csv", index=False)

    def run(line, *more):
        result = gpucat_command(line, *more)
        assert result.status == 0, result.err
        return result

    return run


def test_names_reach_the_summary_the_model_and_predictions(run):
    names = ["Tea", "Milk, warm", "=Juice"]
    result = run(f"{FIT} --model m -o o.csv --names", 'Tea, "Milk, warm",=Juice')
    assert "Cluster 1, Milk, warm: " in result.out
    written = pd.read_csv("o.csv")
    in_a_csv = np.array(["Tea", "Milk, warm", "'=Juice"])
    assert written["cluster_name"].tolist() == in_a_csv[written["cluster"]].tolist()
    assert gpucat.load("m").names_ == names
    assert run("predict m s.csv -o p.csv").out.endswith("  =Juice\n")
    assert Path("p.csv").read_bytes() == Path("o.csv").read_bytes()
    assert json.loads(run("predict m s.csv --json").out)["names"] == names


@pytest.mark.parametrize("ending", ["parquet", "sav", "dta", "tsv.gz"])
def test_every_format_has_the_names_and_scores(run, ending):
    run(f"{FIT} --method latent_class --names 1,2,C --model m --scores -o o.csv")
    run(f"predict m s.csv --scores -o o.{ending}")
    if ending in ("sav", "dta"):
        frame, about = getattr(pytest.importorskip("pyreadstat"), f"read_{ending}")(f"o.{ending}")
        assert about.variable_value_labels["cluster"] == {0: "1", 1: "2", 2: "C"}
    elif ending == "parquet":
        frame = pd.read_parquet("o.parquet")
    else:
        frame = pd.read_csv("o.tsv.gz", sep="\t")
    expected = pd.read_csv("o.csv").iloc[:, -5:]
    assert list(expected) == ["cluster", "cluster_name", "confidence", "runner_up", "unusual"]
    assert frame.iloc[:, -5:].to_dict("list") == expected.to_dict("list")


def test_predict_says_that_only_the_fits_shares_are_weighted(run):
    for weight in ("", "--weight w"):
        run(f"{FIT} {weight} --model m")
        assert ("shares in the fit are weighted" in run("predict m s.csv").out) == bool(weight)


def test_added_columns_never_replace_the_tables_own(run):
    TABLE.assign(confidence="high").to_csv("s.csv", index=False)
    run(f"{FIT} --scores -o o.csv")
    added = ["cluster_2", "confidence_2", "runner_up_2", "unusual_2"]
    assert list(pd.read_csv("o.csv"))[-5:] == ["confidence", *added]
    run(f"{FIT} --names a,b,c --labels-only -o o.csv")
    assert list(pd.read_csv("o.csv")) == ["cluster", "cluster_name"]


@pytest.mark.filterwarnings("ignore:Some values were never seen")
@pytest.mark.parametrize("method", ["latent_class", "kmodes", "fkm", "kprototypes"])
def test_scores_follow_from_the_costs(run, method):
    more = " --columns spend" * (method == "kprototypes")
    run(f"{FIT}{more} --method {method} --weight w --model m")
    survey(40, seed=1).drop(columns="w").replace({"q0": {"tea": "new"}}).to_csv("new.csv")
    assert run("predict m new.csv --scores -o o.csv").err.count("never seen") == 1
    found, model = pd.read_csv("o.csv"), gpucat.load("m")
    costs, fitted_costs = model.transform("new.csv"), model.transform(TABLE).min(axis=1)
    order = np.argsort(costs.round(9), axis=1, kind="stable")
    best, second = np.take_along_axis(costs, order[:, :2], axis=1).T
    is_soft = method in ("latent_class", "fkm")
    confidence = model.predict_proba("new.csv").max(axis=1) if is_soft else 1 - best / second
    assert found["confidence"].tolist() == pytest.approx(confidence, abs=1e-4)
    assert found["runner_up"].tolist() == order[:, 1].tolist()
    better = [np.average(fitted_costs < cost - 1e-9, weights=TABLE["w"]) for cost in best]
    assert found["unusual"].tolist() == pytest.approx(better, abs=1e-4)


def test_many_distinct_costs_are_ranked_to_a_thousandth():
    costs = np.random.default_rng(0).gamma(3, size=20_000) - 1
    ranks = CostRanks.of(None, [tally_costs(part, None) for part in np.split(costs, 4)])
    assert len(ranks.costs) <= 1101
    exact = costs.argsort().argsort() / len(costs)
    assert np.abs(ranks.share_below(costs) - exact).max() < 0.001
    assert ranks.share_below(np.array([-5.0, 99.0])).tolist() == [0, 1]


def test_one_cluster_has_no_runner_up(run):
    run("fit s.csv -k 1 --columns q0,q1 --scores -o o.csv")
    found = pd.read_csv("o.csv")
    assert found["runner_up"].isna().all()
    assert (found["confidence"] == 1).all()


@pytest.mark.parametrize("change", ["fit", "partial_fit", "shorten", "rename"])
def test_unusual_is_blank_unless_the_model_knows_its_rows_costs(run, change):
    run(f"{FIT} --method latent_class --model m")
    changes = {
        "fit": lambda _: fitted(TABLE),
        "partial_fit": lambda model: model.partial_fit(TABLE),
        "shorten": lambda model: model.shorten(TABLE, 2),
        "rename": lambda model: model.rename(list("abc")),
    }
    changes[change](gpucat.load("m")).save("m")
    result, found = run("predict m s.csv --scores -o o.csv"), pd.read_csv("o.csv")
    assert found["confidence"].notna().all()
    is_known = change in ("shorten", "rename")
    assert set(found["unusual"].notna()) == {is_known}
    assert ("'unusual' is blank" in result.err) != is_known
    if is_known:
        costs = gpucat.load("m").transform(TABLE).min(axis=1)
        better = [np.mean(costs < cost - 1e-9) for cost in costs]
        assert found["unusual"].tolist() == pytest.approx(better, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"names": ["a", "b"]}, "names do not match"),
        ({"cost_ranks": 1}, "cost_ranks.npy has shape"),
    ],
)
def test_a_damaged_model_is_refused(run, change, cause):
    run(f"{FIT} --names a,b,c --model m")
    with zipfile.ZipFile("m") as old, zipfile.ZipFile("bad", "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        members["model.json"] = json.dumps(json.loads(members["model.json"]) | change)
        for name, content in members.items():
            new.writestr(name, content)
    with pytest.raises(gpucat.InputError, match=cause):
        gpucat.load("bad")


def test_describe_is_printed_reported_and_in_the_json(run):
    line = f"{FIT} --method kmodes --describe region,spend --weight w"
    text = run(f"{line} --report r.html --model m").out
    description = gpucat.load("m").describe(TABLE)
    assert repr(description) in text
    assert "for choosing --names:\n  Cluster 0: q" in text
    model = gpucat.load("m")
    model.report("api.html", TABLE, stability=model.stability(TABLE, 1))
    for name in ("r.html", "api.html"):
        page = Path(name).read_text(encoding="utf-8")
        assert "Cramér's V" in page
        assert "<svg" in page.partition('id="short-list"')[2].partition("</section>")[0]
    record = json.loads(run(f"{line} --json").out, parse_constant=pytest.fail)
    numbers = ["share", "mean", "overall", "p_value", "effect"]
    assert pd.DataFrame(record["describe"])[numbers].equals(description.to_frame()[numbers])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-k 3 --names a,b", "--names has 2 names, for 3 clusters"),
        ("-k 3-5 --names a,b", "for 3 to 5 clusters"),
        ("-k 2 --names a,a", "both called 'a'"),
        ("-k 3 --names a,,c", "name of cluster 1"),
        ("--scores", "Add -o"),
        ("--workbook w.xls", "ends in .xlsx"),
        ("--workbook absent/w.xlsx", "folder does not exist"),
        ("--workbook w.xlsx --model w.xlsx", "both name w.xlsx"),
    ],
)
def test_mistakes_are_refused_before_the_fit(gpucat_command, monkeypatch, options, cause):
    monkeypatch.setattr("gpucat.model.fit.fit", lambda *_, **__: pytest.fail("The fit began."))
    result = gpucat_command(f"fit t.csv {options}")
    assert result.status == 2
    assert cause in result.err


def test_only_describe_imports_scipy_and_nothing_imports_pandas(run, python):
    code = """
        import contextlib, sys
        from gpucat.cli import main

        for more in ("", "--describe region"):
            with contextlib.suppress(SystemExit):
                main(f"{sys.argv[1]} {more}".split())
            print(*sorted({"pandas", "scipy", "sklearn"} & set(sys.modules)), file=sys.stderr)
    """
    line = f"{FIT} --method kmodes --weight w --names a,b,c --scores -o o.csv --workbook w.xlsx"
    assert python(code, line).stderr == "\nscipy\n"
