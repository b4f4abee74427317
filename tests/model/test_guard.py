import pytest

import gpucat
from tests.people import People, fit


def test_clusters_that_follow_one_column_are_named():
    people = People()
    table = people.ask(5, loyalty=0).assign(site=people.any_of(["a", "b", "c"]))
    with pytest.warns(gpucat.DataWarning, match="mostly follow one column, 'site'"):
        model = fit(table, feature_weight={"site": 3})
    assert "'site'" in model.notes_[-1]


def test_a_column_that_agrees_with_many_others_is_no_cause():
    people = People()
    assert fit(people.ask(8).assign(kind=people.segment)).notes_ == []
