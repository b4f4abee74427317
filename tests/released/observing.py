"""What a user can see of a stored object, as plain values. It uses only public names."""

import copy
import math
import warnings

import numpy as np

import gpucat

ATTRIBUTES = """labels_ modes_ columns_ notes_ cluster_sizes_ categories_ frequencies_ cost_
cost_history_ n_iter_ converged_ n_clusters_ device_ n_features_in_ feature_names_in_
feature_weights_ match_weights_ weights_ log_likelihood_ n_parameters_ gamma_ numeric_columns_
cluster_centroids_ epoch_costs_ names_ agreement_"""


def customers(n_rows, seed):
    """Three groups, with an identifier, numbers to bin, mixed case and missing cells."""
    rng, group = np.random.default_rng(seed), np.arange(n_rows) % 3

    def noisy(options):
        picks = np.where(rng.random(n_rows) < 0.8, group, rng.integers(3, size=n_rows))
        return [options[pick] for pick in picks]

    spend = np.round(10 * group + 8 * rng.random(n_rows), 2).tolist()
    return {
        "id": list(range(n_rows)),
        "plan": noisy(["free", "basic", "pro"]),
        "spend": [
            "Refused" if row % 17 == 3 else None if row % 23 == 5 else amount
            for row, amount in enumerate(spend)
        ],
        "visits": np.round(group + rng.random(n_rows), 3).tolist(),
        "size": noisy([1, 2, 5]),
        "region": noisy(["north", "south", None]),
        "late": noisy([True, False, False]),
        "owns_1": noisy(["bike", None, None]),
        "owns_2": noisy([None, "car", None]),
        "eats": [
            ";".join(sorted({*pair})) for pair in zip(noisy("abc"), noisy("bcd"), strict=True)
        ],
        "mood": noisy(["Agree", "Neutral", "Disagree"]),
        "trip": [f"{amount} km" for amount in spend[::-1]],
        "w": np.round(0.5 + rng.random(n_rows), 3).tolist(),
    }


def positional(table):
    """For the drop-ins: a number, then three categories."""
    columns = [table[name] for name in ("visits", "plan", "size", "late")]
    return np.array(columns, dtype=object).T


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return None if math.isnan(value) else float(f"{value:.10g}")
    if value is None or isinstance(value, str | int):
        return value
    return getattr(value, "__name__", type(value).__name__)


def observe(thing, new_rows):
    with warnings.catch_warnings(action="ignore"):
        return plain({"type": type(thing).__name__, **_observed(thing, new_rows)})


def _observed(thing, new_rows):
    if hasattr(thing, "get_params"):
        return _estimator(thing, new_rows)
    if hasattr(thing, "models"):
        others = {k: thing.models[k].n_clusters_ for k in thing.models}
        return {**thing.to_dict(), "model": _estimator(thing.model, new_rows), "models": others}
    if hasattr(thing, "to_dict"):
        return thing.to_dict()
    if type(thing).__name__ in ("Description", "Residuals"):
        return thing.to_frame().to_dict("list")
    if hasattr(thing, "items"):
        return {"items": list(thing.items())}
    if isinstance(thing, Exception):
        return {"message": str(thing), "is_input_error": isinstance(thing, gpucat.InputError)}
    names = [name for name in dir(thing) if name[0] != "_" and name != "path"]
    return {name: getattr(thing, name) for name in names}


def _estimator(model, new_rows):
    seen = {"parameters": model.get_params()}
    seen |= {name: getattr(model, name) for name in ATTRIBUTES.split() if hasattr(model, name)}
    if "labels_" not in seen:
        return seen
    if "cluster_centroids_" in seen:
        rows = positional(new_rows)
        return seen | {"predict": model.predict(rows[:, -model.n_features_in_ :])}
    for name in ("predict", "transform", "predict_proba", "score"):
        seen[name] = getattr(model, name)(new_rows)
    grown = copy.deepcopy(model).partial_fit(new_rows)
    return seen | {
        "centres": model.centres(),
        "profile": model.profile(top=2).to_dict(),
        "importance": dict(model.importance()),
        "k_choice": model.k_choice_ and model.k_choice_.to_dict(),
        "after_partial_fit": [grown.labels_, grown.cluster_sizes_, grown.categories_],
    }
