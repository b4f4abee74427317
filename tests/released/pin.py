"""Store what a release makes: `python -m tests.released.pin NAME`, run once on that release.

It writes a folder of that name beside this file, which must never be written again.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path, PurePosixPath

import gpucat
from gpucat.compat import kmodes, kprototypes
from gpucat.compat.util import dissim
from tests.released.observing import customers, observe, positional
from tests.released.surface import method_names, surface

_NOT_SURVEYED = {
    "auto", "chosen_k", "weighted", "survey_weight", "unprepared", "named", "short", "unfitted",
    "error",
}  # fmt: skip


def new_rows():
    rows = customers(12, seed=1)
    rows["plan"][0], rows["size"][1], rows["late"][2] = "never seen", 3, False
    rows["spend"][0], rows["region"][4] = 1000.0, "NORTH"
    return rows


def estimators():
    table = customers(60, seed=0)
    made = {name: gpucat.fit(table, 3, method=name) for name in method_names()}
    weights = [0.5 + row % 4 / 3 for row in range(60)]
    made["chosen_k"] = gpucat.fit(table, range(2, 5), merge_case=True, missing="ignore")
    made["weighted"] = gpucat.fit(table, 3, sample_weight=weights, feature_weight={"plan": 2})
    made["unprepared"] = gpucat.fit(table, 3, columns=["plan", "size", "region"], prepare=False)
    made["numbers"] = gpucat.fit(table, 3, method="kprototypes", exclude="spend")
    made["survey_weight"] = gpucat.fit(table, 3, weight="w", describe="size", na="Refused")
    made["streamed"] = gpucat.fit(table, 3, method="fkm").partial_fit(customers(30, seed=2))
    made["changed"] = gpucat.fit(table, 3, method="kmodes").set_params(max_iter=7, n_jobs=1)
    made["named"] = gpucat.fit(table, 3).rename(["Free", "Basic", "Pro"])
    made["short"] = made["named"].shorten(table, 2)
    return made


def drop_ins():
    rows, made = positional(customers(60, seed=0)), {}
    measures = {"": dissim.matching_dissim, "_ng": dissim.ng_dissim}
    for name, measure in (measures | {"_slow": dissim.jaccard_dissim_label}).items():
        given = {"cat_dissim": measure, "n_init": 1, "random_state": 0}
        made[f"compat_kmodes{name}"] = kmodes.KModes(3, **given).fit(rows[:, 1:])
        mixed = kprototypes.KPrototypes(3, **given)
        made[f"compat_kprototypes{name}"] = mixed.fit(rows, categorical=[1, 2, 3])
    return made


def results():
    table = customers(60, seed=0)
    model = gpucat.fit(table, range(2, 5), method="kprototypes", exclude="spend")
    profile, zoo = model.profile(), gpucat.datasets.load("soybean_small")
    return {
        "unfitted": gpucat.WeightedKModes(4, beta=3.0),
        "codebook": gpucat.inspect(table),
        "column": gpucat.inspect(table)["mood"],
        "profile": profile,
        "cluster": profile.clusters[0],
        "trait": profile.clusters[0].traits[0],
        "mean": profile.clusters[0].means[0],
        "importance": model.importance(),
        "stability": model.stability(table, 3),
        "description": model.describe(table, ["spend", "mood"]),
        "residuals": gpucat.fit(table, 2, columns=["plan", "size", "late"]).residuals(table),
        "k_choice": model.k_choice_,
        "score": model.k_choice_.scores[0],
        "selection": gpucat.choose_k(table, range(2, 5)),
        "dataset": gpucat.datasets.Dataset(
            zoo.data[:2],
            zoo.target[:2],
            zoo.feature_names,
            zoo.credit,
            PurePosixPath(zoo.path.name),
        ),
        "error": gpucat.InputError("A message."),
    }


def examples():
    with warnings.catch_warnings(action="ignore"):
        return estimators() | drop_ins() | results()


def pin(folder):
    folder.mkdir()
    made, rows, expected = examples(), new_rows(), {}
    for name, thing in made.items():
        if hasattr(thing, "save") and hasattr(thing, "labels_"):
            thing.save(folder / f"{name}.gpucat")
        # Observed afterwards, since a selection fits its other models when it is asked for them.
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(thing, protocol=5))
        expected[name] = observe(thing, rows)
    lines = [f"{json.dumps(name)}: {json.dumps(seen)}" for name, seen in expected.items()]
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "new_rows.json").write_text(json.dumps(rows) + "\n")
    (folder / "surface.txt").write_text("\n".join(current_surface(made)) + "\n")


def current_surface(made):
    """One example of each class is enough, and "auto" may change its class."""
    by_class = {
        ("compat." if name.startswith("compat") else "") + type(thing).__name__: thing
        for name, thing in made.items()
        if name not in _NOT_SURVEYED
    }
    return surface(by_class) + [f"method {name} exists" for name in method_names()]


if __name__ == "__main__":
    pin(Path(__file__).parent / sys.argv[1])
