"""Invented respondents in planted segments, to which a test adds one fault of real exports."""

import warnings

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

import gpucat

ANSWERS = ["north", "south", "east", "west"]


class People:
    def __init__(self, n=900, seed=0):
        self.n, self.rng, self._n_asked = n, np.random.default_rng(seed), 0
        self.segment = self.rng.integers(3, size=n)

    def some(self, share):
        return self.rng.random(self.n) < share

    def any_of(self, values):
        """A column that has nothing to do with the segments."""
        return np.array(values, dtype=object)[self.rng.integers(len(values), size=self.n)]

    def ask(self, count, loyalty=0.6):
        """Questions to which a `loyalty` share of people give their segment's own answer."""
        table = {}
        for _ in range(count):
            self._n_asked += 1
            own = self.rng.permutation(ANSWERS)[self.segment].astype(object)
            table[f"item {self._n_asked}x"] = np.where(
                self.some(loyalty), own, self.any_of(ANSWERS)
            )
        return pd.DataFrame(table, dtype=object)

    def tick(self, n_options):
        """(n, options) booleans. Each option appeals to one segment."""
        is_fan = self.segment[:, None] == np.arange(n_options) % 3
        return self.rng.random(is_fan.shape) < np.where(is_fan, 0.85, 0.15)

    def amounts(self, typical):
        return typical * 2.0**self.segment * self.rng.lognormal(0, 0.3, self.n)

    def agreement(self, model):
        return adjusted_rand_score(self.segment, model.labels_)


def fit(X, k=3, **params):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gpucat.PreparationWarning)
        return gpucat.fit(X, k, n_init=1, **params)


def roles(X, **params):
    return {name: column.role for name, column in gpucat.inspect(X, **params).items()}


def every_role(n=600, seed=0):
    """A table with a column for each role, and its people."""
    people = People(n, seed)
    table, ticks = people.ask(6), people.tick(9)
    has_car = people.some(0.7)
    table["has car"] = np.where(has_car, "Yes", "No")
    for name, answers in people.ask(3).items():
        table[f"car {name}"] = np.where(has_car, answers, "No car at home")
    for box, option in enumerate(["tea", "milk", "juice", "water"]):
        table[f"drinks_{box + 1}"] = np.where(ticks[:, box], option, None)
    pets = np.array(["cat", "dog", "fish", "hen", "rat"])
    table["pets"] = [";".join(pets[row]) or None for row in ticks[:, 4:]]
    table["mood"] = people.any_of(["Very bad", "Bad", "Good", "Very good", "Don't know"])
    table["trip"] = [f"{km:.1f} km" for km in people.amounts(8)]
    table["spent"] = np.round(people.amounts(20) * people.some(0.4), 2)
    table["final weight"] = np.round(people.amounts(50), 3)
    table["member"] = 70_000 + np.arange(n)
    return table, people
