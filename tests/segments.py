"""A small survey with three planted groups, and columns that only describe them."""

import numpy as np
import pandas as pd

import gpucat

QUESTIONS = ["q0", "q1", "q2", "q3"]


def survey(n_rows=360, seed=0):
    rng, group = np.random.default_rng(seed), np.arange(n_rows) % 3

    def answers(options, loyalty):
        own = np.where(rng.random(n_rows) < loyalty, group, rng.integers(3, size=n_rows))
        return np.array(options)[own]

    return pd.DataFrame(
        {name: answers(["tea", "milk", "juice"], 0.75) for name in QUESTIONS}
        | {
            "region": answers(["north", "south", "west"], 0.3),
            "spend": (50 + 4 * group + rng.normal(0, 10, n_rows)).round(2),
            "w": rng.lognormal(0, 0.2 + 0.3 * group).round(3),
        }
    )


def fitted(table, method="latent_class", **given):
    options = {"columns": QUESTIONS, "init": "cao", "method": method}
    return gpucat.fit(table, 3, **options | given)
