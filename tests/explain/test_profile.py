import json
from xml.etree import ElementTree

import numpy as np
import pytest

import gpucat
from gpucat.errors import InputError
from gpucat.explain import profile as profiles
from gpucat.explain.breakdown import Breakdown, Categories


def build_profile(names, categories, counts, sizes, top=5):
    columns = [Categories(*parts) for parts in zip(names, categories, counts, strict=True)]
    return profiles.build_profile(Breakdown(columns, sizes), top)


def pets(top=5):
    return build_profile(
        ["pet", "rooms"],
        [np.array(["cat", "dog"]), np.array([1, 2, None], dtype=object)],
        [np.array([[6.0, 0], [2, 2]]), np.array([[5.0, 1, 0], [0, 1, 3]])],
        np.array([6, 4]),
        top=top,
    )


def two_rows(column, categories):
    return build_profile([column], [categories], [np.eye(2)], np.ones(2))


def test_shares_and_lifts_match_a_hand_calculation():
    assert str(pets(top=2)) == repr(pets(top=2))
    assert str(pets(top=2)).splitlines() == [
        "Cluster 0: 6 rows (60%)",
        "  share  overall    lift",
        "    83%      50%   1.67x  rooms = 1",
        "   100%      80%   1.25x  pet = cat",
        "",
        "Cluster 1: 4 rows (40%)",
        "  share  overall    lift",
        "    75%      30%   2.50x  rooms = (missing)",
        "    50%      20%   2.50x  pet = dog",
    ]


def test_neither_a_rare_nor_a_ubiquitous_category_wins():
    counts = [[[2, 98], [0, 900]], [[100, 0], [890, 10]], [[80, 20], [200, 700]]]
    profile = build_profile(
        ["rare", "ubiquitous", "telling"],
        [np.array(["yes", "no"])] * 3,
        [np.array(column) for column in counts],
        np.array([100, 900]),
    )
    assert str(profile.clusters[0].traits[0]) == "telling = yes"


def test_the_frame_keeps_categories_in_their_own_types():
    frame = pets(top=1).to_frame()
    assert frame["category"].tolist() == [1, None]
    assert frame["cluster_size"].tolist() == [6, 4]
    assert frame["lift"].to_numpy() == pytest.approx([5 / 3, 2.5])


@pytest.mark.parametrize(
    ("categories", "first"),
    [
        (np.array([3, 4], np.uint8), 3),
        (np.array([0.1, 4], np.float32), 0.1),
        (np.array([-np.inf, 4]), "-inf"),
        (np.array(["2020-01-01", "2021-01-01"], "M8[ns]"), "2020-01-01T00:00:00.000000000"),
    ],
)
def test_the_dict_is_strict_json(categories, first):
    text = json.dumps(two_rows("x", categories).to_dict(), allow_nan=False)
    assert json.loads(text)["clusters"][0]["traits"] == [
        {"column": "x", "category": first, "share": 1, "overall_share": 0.5, "lift": 2}
    ]


def test_escape_codes_and_markup_stay_text():
    profile = two_rows("<b>x</b>\n", np.array(["\x1b[2J\u202e", "<script>&"]))
    assert r"<b>x</b>\n = \x1b[2J\u202e" in str(profile)
    page = ElementTree.fromstring(profile._repr_html_())
    assert {node.tag for node in page.iter()} == {"table", "tbody", "tr", "th", "td"}
    assert r"<b>x</b>\n = <script>&" in page.itertext()


def test_a_lone_or_empty_cluster_has_no_traits():
    counts = [np.array([[0.5, 2], [0, 0]])]
    profile = build_profile(["x"], [np.array([1, 2])], counts, np.array([2.5, 0]))
    assert [cluster.traits for cluster in profile.clusters] == [(), ()]
    assert str(profile).startswith("Cluster 0: 2.5 rows (100%)\n  No category")
    assert profile.to_frame().empty


def test_ties_among_many_columns_go_to_the_first():
    m = 70_000
    columns = [f"c{j}" for j in range(m)]
    profile = build_profile(columns, [np.arange(2)] * m, [np.eye(2)] * m, np.ones(2), top=2)
    assert [str(trait) for trait in profile.clusters[1].traits] == ["c0 = 1", "c1 = 1"]


def test_a_bad_top_is_refused():
    with pytest.raises(InputError, match="^top=.*must be a whole number"):
        pets(top=-1)


def test_number_columns_show_their_means():
    table = {"text": list("aaabbb"), "number": [1, 2, 3, 10, 11, 12]}
    model = gpucat.KPrototypes(2, init=[["a", 1], ["b", 12]]).fit(table)
    assert str(model.profile()).splitlines()[:5] == [
        "Cluster 0: 3 rows (50%)",
        "  share  overall     lift",
        "   100%      50%    2.00x  text = a",
        "   mean  overall      gap",
        "   2.00     6.50  -1.0 sd  number",
    ]
    [mean] = model.profile().to_dict()["clusters"][1]["means"]
    gap = 4.5 / np.std(table["number"])
    assert mean == pytest.approx({"column": "number", "mean": 11, "overall_mean": 6.5, "gap": gap})
    assert model.profile().to_frame()["mean"].dropna().tolist() == pytest.approx([2, 11])
    assert model.centres() == {"text": ["a", "b"], "number": pytest.approx([2, 11])}


def test_ignored_cells_are_left_out_of_shares():
    table = {"x": list("aaaabbbb"), "y": ["p", "p", None, None, "q", "q", "q", "p"]}
    model = gpucat.KModes(2, init=[["a", "p"], ["b", "q"]], missing="ignore").fit(table)
    _, trait = model.profile().clusters[0].traits
    assert (str(trait), trait.share, trait.overall_share) == ("y = p", 1, 0.5)


def test_a_missing_number_code_is_never_nan():
    X = np.array([[1.0, 5], [1, 5], [np.nan, 6], [np.nan, 6]])
    model = gpucat.KModes(2, init=X[[0, 2]]).fit(X)
    assert "x0 = (missing)" in str(model.profile())
    assert model.profile().to_dict()["clusters"][1]["traits"][0]["category"] is None
    assert model.centres() == {"x0": [1, None], "x1": [5, 6]}
