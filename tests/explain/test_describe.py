import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats.contingency import association
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.oneway import anova_generic
from statsmodels.stats.proportion import proportions_ztest
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

import gpucat
from gpucat.explain.significance import two_shares_p
from tests.segments import fitted, survey

pytestmark = pytest.mark.filterwarnings("ignore::gpucat.PreparationWarning")
TABLE = survey()


@pytest.fixture(scope="module")
def plain():
    return fitted(TABLE, describe=["region", "spend"])


@pytest.fixture(scope="module")
def weighted():
    return fitted(TABLE, describe=["region", "spend"], weight="w")


def rows_of(model, column, table=TABLE):
    return model.describe(table, column).to_frame()


def holm(p_values):
    return multipletests(p_values, method="holm")[1]


def kish(weights):
    return weights.sum() ** 2 / (weights**2).sum()


def test_categories_agree_with_scipy(plain):
    found, counts = rows_of(plain, "region"), pd.crosstab(TABLE["region"], plain.labels_)
    assert found["category"].tolist() == np.repeat(counts.index, 3).tolist()
    assert found["share"].tolist() == pytest.approx((counts / counts.sum()).to_numpy().ravel())
    assert found["overall"][::3].tolist() == pytest.approx(counts.sum(axis=1) / len(TABLE))
    assert found["effect"][0] == pytest.approx(association(counts))
    assert found["column_p_value"][0] == pytest.approx(
        stats.chi2_contingency(counts).pvalue, rel=1e-9, abs=0
    )
    cells = [
        stats.chi2_contingency(pd.crosstab(TABLE["region"] == r, plain.labels_ == c), False).pvalue
        for r, c in zip(found["category"], found["cluster"], strict=True)
    ]
    assert found["p_value"].tolist() == pytest.approx(holm(cells), rel=1e-9, abs=0)
    assert not found["thin"].any()


def test_numbers_agree_with_scipy(plain):
    found, spend = rows_of(plain, "spend"), TABLE["spend"]
    groups = [spend[plain.labels_ == c] for c in range(3)]
    assert found["mean"].tolist() == pytest.approx([group.mean() for group in groups])
    assert found["overall"][0] == pytest.approx(spend.mean())
    assert found["column_p_value"][0] == pytest.approx(
        stats.f_oneway(*groups).pvalue, rel=1e-9, abs=0
    )
    own_means = spend.groupby(plain.labels_).transform("mean")
    assert found["effect"][0] == pytest.approx(stats.pearsonr(spend, own_means)[0] ** 2)
    cells = [stats.ttest_ind(g, spend.drop(g.index), equal_var=False).pvalue for g in groups]
    assert found["p_value"].tolist() == pytest.approx(holm(cells), rel=1e-9, abs=0)


def test_weighted_categories_agree_with_statsmodels(weighted):
    found, labels, w = rows_of(weighted, "region"), weighted.labels_, TABLE["w"]
    counts = pd.crosstab(TABLE["region"], labels, w, aggfunc="sum")
    bases = w.groupby(labels).apply(kish)
    assert found["base"][:3].tolist() == pytest.approx(bases, rel=1e-5)
    assert found["effect"][0] == pytest.approx(
        association((counts * 1000).round().astype(int)), 1e-5
    )
    expected = stats.chi2_contingency(counts / counts.sum() * bases).pvalue
    assert found["column_p_value"][0] == pytest.approx(expected, rel=1e-4, abs=0)
    shares, cells = [], []
    for region, cluster in zip(found["category"], found["cluster"], strict=True):
        sides = labels == cluster, labels != cluster
        own = np.array([DescrStatsW(TABLE["region"][s] == region, w[s]).mean for s in sides])
        sizes = np.array([kish(w[side]) for side in sides])
        shares.append(own[0])
        cells.append(proportions_ztest(own * sizes, sizes)[1])
    assert found["share"].tolist() == pytest.approx(shares, rel=1e-5)
    assert found["p_value"].tolist() == pytest.approx(holm(cells), rel=1e-4, abs=0)


def test_weighted_numbers_agree_with_statsmodels(weighted):
    found, labels, w = rows_of(weighted, "spend"), weighted.labels_, TABLE["w"]

    def sample(rows):
        return DescrStatsW(TABLE["spend"][rows], w[rows] * kish(w[rows]) / w[rows].sum())

    groups = [sample(labels == c) for c in range(3)]
    means, variances, sizes = np.array([(g.mean, g.var_ddof(1), g.nobs) for g in groups]).T
    assert found["mean"].tolist() == pytest.approx(means)
    expected = anova_generic(means, variances, sizes, use_var="equal").pvalue
    assert found["column_p_value"][0] == pytest.approx(expected, rel=1e-4, abs=0)
    explained = DescrStatsW(means[labels], w).var / DescrStatsW(TABLE["spend"], w).var
    assert found["effect"][0] == pytest.approx(explained, rel=1e-4)
    pairs = (CompareMeans(groups[c], sample(labels != c)) for c in range(3))
    cells = [pair.ttest_ind(usevar="unequal")[1] for pair in pairs]
    assert found["p_value"].tolist() == pytest.approx(holm(cells), rel=1e-4, abs=0)


@pytest.mark.parametrize("table", [[[4, 8], [1, 90]], [[0, 6], [30, 20]], [[3, 0], [2, 2]]])
def test_a_sparse_cell_has_fishers_test(table):
    own, rest = np.array(table, dtype=float)[:, None]
    sizes, other_sizes = own.sum(axis=1), rest.sum(axis=1)
    p_values, is_sparse = two_shares_p(own / sizes, sizes, rest / other_sizes, other_sizes)
    assert is_sparse.all()
    assert p_values[0].tolist() == pytest.approx([stats.fisher_exact(table).pvalue] * 2)


@pytest.mark.parametrize("which", ["plain", "weighted"])
def test_coin_flips_seldom_raise_a_false_alarm(which, request):
    flips = np.random.default_rng(1).integers(2, size=(len(TABLE), 500))
    table = pd.concat([TABLE, pd.DataFrame(flips).add_prefix("coin ")], axis=1)
    smallest = rows_of(request.getfixturevalue(which), "coin *", table).groupby("column")["p_value"]
    assert len(smallest) == 500
    assert 0 < (smallest.min() < 0.05).mean() <= 0.05


def test_the_default_is_the_fits_describe_columns_and_it_prints(plain):
    description = plain.describe(TABLE)
    assert description.to_frame()["column"].unique().tolist() == ["region", "spend"]
    text = " ".join(repr(description).split())
    assert "region: Cramér's V 0." in text
    assert "makes the differences look weaker" in text


def test_a_clustered_column_has_no_p_value_and_says_why(plain):
    description = plain.describe(TABLE, ["q1", "region"])
    found = description.to_frame().set_index("column")
    assert found.loc["q1", ["p_value", "column_p_value"]].isna().all(axis=None)
    assert found.loc["region", ["p_value", "column_p_value"]].notna().all(axis=None)
    counts = pd.crosstab(TABLE["q1"], plain.labels_)
    assert found.loc["q1", "effect"].iloc[0] == pytest.approx(association(counts))
    assert "the clusters were made to differ" in " ".join(repr(description).split())


@pytest.mark.parametrize("method", ["kmodes", "kprototypes"])
def test_a_clustered_number_has_its_mean_and_no_p_value(method):
    model = fitted(TABLE, method, columns=["q0", "q1", "spend"])
    found = rows_of(model, "spend")
    assert found["mean"].tolist() == pytest.approx(TABLE["spend"].groupby(model.labels_).mean())
    assert found["p_value"].isna().all()


def test_a_column_that_shaped_the_clusters_by_proxy_has_no_p_value(plain):
    table = TABLE.assign(twin=TABLE["q0"].str.upper() + "!").drop(columns=["spend", "w"])
    model = fitted(table, columns=None, feature_weight={"region": 0})
    tested = rows_of(model, "*", table).dropna(subset="p_value")
    assert set(tested["column"]) == {"region"}
    assert rows_of(plain.shorten(TABLE, 1), "q*")["p_value"].isna().all()


def test_thin_cells_are_marked(plain):
    table = TABLE.assign(rare=np.where(TABLE.index < 6, "x", np.where(TABLE.index % 2, "y", "z")))
    found = rows_of(plain, "rare", table)
    assert found["thin"].tolist() == (found["category"] == "x").tolist()
    assert rows_of(plain, "spend", TABLE[:60])["thin"].all()
    assert "* marks a thin cell" in repr(plain.describe(table, "rare"))


def test_columns_are_read_as_a_survey_writes_them(plain):
    rng, labels = np.random.default_rng(0), plain.labels_
    ages = pd.Series(rng.integers(18, 40, len(TABLE)), dtype=float).mask(TABLE.index % 9 == 0)
    table = TABLE.assign(
        age=ages.map("{:.0f}".format).replace("nan", "Refused"),
        price=TABLE["spend"].map("${:,.2f}".format),
        mood=rng.choice(["Agree", "Disagree", "Strongly agree", None], len(TABLE)),
        pets=rng.choice(["cat", "dog", "cat; dog", "dog; fish", "cat; fish", "fish"], len(TABLE)),
    )
    assert rows_of(plain, "age", table)["mean"].tolist() == pytest.approx(
        ages.groupby(labels).mean()
    )
    assert rows_of(plain, "price", table)["mean"].equals(rows_of(plain, "spend")["mean"])
    mood = rows_of(plain, "mood", table)
    assert mood["category"].unique().tolist() == ["Disagree", "Agree", "Strongly agree"]
    assert mood["base"][:3].tolist() == table["mood"].groupby(labels).count().tolist()
    dogs = rows_of(plain, "pets", table).query("column == 'pets: dog' and category == 'yes'")
    expected = table["pets"].str.contains("dog").groupby(labels).mean()
    assert dogs["share"].tolist() == pytest.approx(expected)


def test_columns_with_nothing_to_compare(plain):
    table = TABLE.assign(
        same="a", empty=None, who=[f"person {row}" for row in TABLE.index],
        one_sided=TABLE["spend"].where(plain.labels_ == 0),
        town=[f"t{row % 90}" for row in TABLE.index],
    )  # fmt: skip
    description = plain.describe(table, ["same", "empty", "who", "one_sided", "town"])
    found = description.to_frame().set_index("column")
    assert found.loc[["same", "one_sided"], ["p_value", "effect"]].isna().all(axis=None)
    assert found.loc["one_sided", "mean"].notna().tolist() == [True, False, False]
    assert found.loc["town", "category"].nunique() == 60
    assert found.loc["town", "share"].sum() == pytest.approx(3)
    assert "Left out 'empty', which is empty.\nLeft out 'who', which is an id" in repr(description)


def test_a_file_in_many_batches_gives_the_same(weighted, tmp_path):
    TABLE.iloc[:, ::-1].to_csv(tmp_path / "t.csv", index=False)
    model = fitted(TABLE, weight="w", chunk_rows=50)
    columns = ["spend", "q2", "region"]
    pd.testing.assert_frame_equal(
        rows_of(model, columns, tmp_path / "t.csv"), rows_of(weighted, columns)
    )


def test_a_list_of_chunks_is_read_whole_and_an_iterator_is_refused(weighted):
    chunks = [TABLE[:100], TABLE[100:]]
    pd.testing.assert_frame_equal(rows_of(weighted, None, chunks), rows_of(weighted, None))
    with pytest.raises(gpucat.InputError, match="can be read only once"):
        weighted.describe(iter(chunks))


def test_a_row_of_weight_0_is_absent(weighted):
    table = TABLE.assign(w=TABLE["w"] * (TABLE.index >= 50))
    pd.testing.assert_frame_equal(
        rows_of(weighted, None, table), rows_of(weighted, None, TABLE[50:])
    )


def test_an_array_has_its_columns_by_position():
    rows = TABLE[["q0", "q1", "q2", "region"]].to_numpy()
    model = gpucat.fit(rows, 3, method="kmodes", init="cao", describe=[3])
    expected = association(pd.crosstab(rows[:, 3], model.labels_))
    assert rows_of(model, None, rows)["effect"][0] == pytest.approx(expected)


def test_users_text_cannot_steer_a_terminal_or_a_notebook(plain):
    table = TABLE.assign(**{"<b>\x1b": TABLE["region"] + "\x1b[2J<i>"})
    description = plain.describe(table, "<b>\x1b")
    assert "\x1b" not in repr(description)
    assert r"north\x1b[2J&lt;i&gt;" in description._repr_html_()


@pytest.mark.parametrize(
    ("dropped", "columns", "cause"),
    [
        ("w", None, "lacks 'w', the weight of the fit"),
        ("spend", None, "set aside to describe it: 'spend'"),
        ("q0", None, "lacks columns that the fit used"),
        ([], "regoin", "Did you mean 'region'"),
        ([], [], "columns is empty"),
    ],
)
def test_mistakes(weighted, dropped, columns, cause):
    with pytest.raises(gpucat.InputError, match=cause):
        weighted.describe(TABLE.drop(columns=dropped), columns)


def test_without_describe_columns_some_must_be_named():
    model = fitted(TABLE, sample_weight=TABLE["w"])
    with pytest.raises(gpucat.InputError, match="set no column aside"):
        model.describe(TABLE)
    assert "counts once, though the fit had sample_weight" in repr(model.describe(TABLE, "region"))
