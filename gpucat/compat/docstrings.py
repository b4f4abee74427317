"""The parts of their docstrings that the drop-ins, or the dissimilarities, share."""

import re
from textwrap import indent
from typing import TypeVar

Documented = TypeVar("Documented")

_SHARED = {
    "size": """\
n_clusters : int, default=8
    The number of clusters.
max_iter : int, default=100
    The most passes over the rows in one run.""",
    "cat_dissim": """\
cat_dissim : callable, default=matching_dissim
    Takes the k centroids' codes and one row's, and gives k numbers. `matching_dissim` and
    `ng_dissim` are fast. Any other is called for each row, with a DeviceFallbackWarning.""",
    "running": """\
verbose : int, default=0
    Whether to show progress and the cost on standard error.
random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
    The seed. It draws other rows than the same seed does in kmodes.
n_jobs : int, default=1
    The threads of each pass, or -1 for every core. Starts run one after another.""",
    "attributes": """\
labels_ : (n,) array of uint16
    Each row's cluster. The type is wider if there are more than 65,535.
cost_ : float
    The summed dissimilarity of the rows to their centroids.
n_iter_ : int
    The passes of the run that won. The last run of a search is often short.
epoch_costs_ : list of n_iter_ + 1 floats
    The cost of that run's start, and after each pass.
n_features_in_ : int
    The table's columns.""",
    "X and y": """\
X : (n, m) array or data frame
    The table. Columns go by position.
y : ignored
    Present for scikit-learn's pipelines.""",
    "sample_weight": """\
sample_weight : (n,) sequence of float, optional
    An integer weight is that many copies of the row.""",
    "new rows": """\
X : (n, m) array or data frame
    Rows with the columns of the fit, matched by position.""",
    "rows": """\
a : (k, m) array
    Several rows, such as the centroids.
b : (m,) array
    One row.""",
    "other keywords": """\
**_
    Ignored. kmodes passes `X` and `membship` to every dissimilarity of categories.""",
    "dissimilarities": """\
(k,) array
    The dissimilarity of each row of `a` to `b`.""",
}
_PLACE = re.compile(r"^( *)\{([\w ]+)\}$", re.MULTILINE)


def with_shared_text(documented: Documented) -> Documented:
    """Fill in each line that is a name in braces, at the depth where it stands."""
    if (text := documented.__doc__) is not None:  # python -OO strips it
        documented.__doc__ = _PLACE.sub(lambda place: indent(_SHARED[place[2]], place[1]), text)
    return documented
