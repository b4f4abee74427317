"""The parts of their docstrings that the estimators and functions share."""

from textwrap import indent
from typing import TypeVar

Documented = TypeVar("Documented")

_SHARED = {
    "n_clusters": """\
n_clusters : int, sequence of int or "auto", default=8
    The number of clusters, or the numbers to choose among. "auto" is 2 to 10.""",
    "parameters": """\
init : str, table of k rows or fitted estimator, default="auto"
    The start: "auto" searches for a good one; "random", "huang", "cao", "bai" and "k-modes++"
    are the published ones. Rows are given in the table's own values. A fitted estimator's clusters
    keep their numbers.
n_init : int or "auto", default="auto"
    How many starts, or rounds of the search, to try.
max_iter : int, default=100
    The most sweeps of one stage.
tol : float, default=1e-4
    A stage stops when a sweep changes the counts by no more than this share of them.
    Below 1e-4, the default method estimates no sweep of a large table.
missing : {"category", "ignore", "error", "auto"}, default="category"
    Whether missing cells are a category of their own, count for nothing, or are refused. With
    "auto", the codebook chooses between the first two for each column.
feature_weight : sequence or mapping of float, optional
    A factor on each column's cost. In a mapping by name, absent columns have 1.
prepare : bool, default=False
    Whether to infer each column's role, as `gpucat.inspect` does. If not, all are nominal.
device : str, default="auto"
    "cpu", "cuda", "cuda:N", or several GPUs as "cuda:0,1" or "cuda:all". "auto" takes a GPU if the
    table is on one, or is so large that the move is estimated to pay.
chunk_rows : int or "auto", default="auto"
    The rows that are swept together. It does not change hard labels.
memory_limit : int, str or "auto", default="auto"
    The most that encoded rows may take before they go to disk, such as "500MB".
n_jobs : int, optional
    Threads. By default, every core that the process may use.
random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
    The seed. By default one is drawn from NumPy's global state.
verbose : int, default=0
    Whether to show progress and the objective on standard error.""",
    "columns": """\
columns, exclude : sequence of names or positions, optional
    The columns to use, and those to leave out. In a name, * and ? are wildcards. A column that is
    named in full is used whatever it looks like.
merge_case : bool, default=False
    Whether to join categories that differ only by case, under their commonest spelling.
codebook : codebook, str or path, optional
    What `inspect` gave, or its TOML file. Whatever it leaves open is inferred.
roles : mapping of name to str, optional
    Roles that beat the inferred ones: "nominal", "ordinal", "number", "tick_box", "multi_select",
    "weight", "describe" or "unused".
weight : name or position, optional
    The column of survey weights. Their scale does not matter.
describe : sequence of names or positions, optional
    Columns that are wanted only to explain the clusters, and do not shape them.
sep, encoding, header, sheet : optional
    How to read files; see docs/files.md. Each is detected unless it is given.
na : str or sequence of str, optional
    More spellings of a missing value.
decimal : {".", ","}, optional
    The decimal mark of numbers that are written as text.""",
    "attributes": """\
labels_ : (n,) array of int32
    Each row's cluster, consecutive from 0.
modes_ : (k, m) array
    Each cluster's mode in the table's own values, over `columns_`.
columns_ : list of str
    The columns that were used.
codebook_ : mapping of str to column
    What each column was taken for, as `gpucat.inspect` describes.
names_ : list of k str
    Each cluster's name: what `rename` gave it, or else such as "Cluster 0".
notes_ : list of str
    How the table was read and prepared.
cluster_sizes_ : (k,) array
    Each cluster's rows, or their summed weight.
categories_ : list of arrays
    Each category column's sorted categories, with missing last.
frequencies_ : list of (k, n_categories) arrays
    The share of each of those categories in each cluster.
cost_ : float
    The objective at the end.
cost_history_ : (n_iter_,) array
    The objective after each sweep of the run that won.
n_iter_ : int
    That run's sweeps.
converged_ : bool
    Whether that run settled.
n_clusters_ : int
    The clusters that it kept.
device_ : str
    The device that ran, such as "cpu", "cuda:0" or "cuda:0,1".
k_choice_ : object or None
    The choice of k and its scores, as `choose_k` describes. None if k was given.
n_features_in_ : int
    The table's columns, used or not.
feature_names_in_ : (n_features_in_,) array of str
    Their names, if the table had any.""",
}


def with_shared_text(estimator: Documented) -> Documented:
    """Fill in each line such as {parameters}, at the depth where it stands."""
    if (text := estimator.__doc__) is not None:  # python -OO strips it
        lines = []
        for line in text.split("\n"):
            shared = _SHARED.get(line.strip().strip("{}")) if line.endswith("}") else None
            lines.append(line if shared is None else indent(shared, line[: line.index("{")]))
        estimator.__doc__ = "\n".join(lines)
    return estimator
