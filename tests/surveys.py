"""Made-up survey exports, as untidy as real ones."""

import csv
from datetime import datetime, timedelta

import numpy as np

SCRIPT = "<script>document.title='run'</script>"
IMAGE = '"><img src=x onerror="document.title=\'run\'">'
MARKED_UP_NAME = "Where did you <b>hear</b> of us? </style>"
AGREEMENT = [
    "Strongly disagree",
    "Disagree",
    "Neither agree nor disagree",
    "Agree",
    "Strongly agree",
]

_ANSWERS = {
    "Plan": ["Free", "Family ($5 to $10)", "Pro & Teams"],
    "Main device": ["Phone", "Tablet", "Laptop"],
    "How often do you use the app?": ["Every day", "Once a month", "Most weeks"],
    MARKED_UP_NAME: [SCRIPT, "A friend", IMAGE],
    "Employment": ["Student", "Retired", "Full time"],
    "Would you recommend us?": ["Yes", "No", "Yes"],
}
_PROSE = "the app is slow fine great too costly and I would like more help with my bills"


def write_raw_export(path, n=1200, seed=0):
    """Three planted groups, which it returns, among ids, times, free text and blanks."""
    rng = np.random.default_rng(seed)
    groups = rng.choice(3, n, p=[0.45, 0.2, 0.35])

    def or_blank(value, chance):
        return "" if rng.random() < chance else value

    rows = [
        {
            "Respondent ID": 10_400_000 + 37 * row + int(rng.integers(30)),
            "Submitted": datetime(2024, 3, 1) + timedelta(seconds=int(rng.integers(3_000_000))),
            "Email": or_blank(f"person{row}@example.com", 0.3),
            "Age": or_blank(max(18, round(rng.normal([23, 68, 42][group], 7))), 0.04),
            "Income": or_blank(round(rng.lognormal([9.6, 10.2, 11.1][group], 0.35), 2), 0.15),
            "Region": rng.choice(["North", "South", "East", "West"]),
            **{
                name: or_blank(options[group] if rng.random() < 0.7 else rng.choice(options), 0.05)
                for name, options in _ANSWERS.items()
            },
            "Anything else?": or_blank(
                " ".join(rng.choice(_PROSE.split(), rng.integers(3, 14))), 0.6
            ),
        }
        for row, group in enumerate(groups)
    ]
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return groups


def questionnaire(k, n=1000, n_questions=65):
    """Columns whose names are whole questions, and differ only at their ends."""
    rng = np.random.default_rng(0)
    groups, columns = rng.integers(k, size=n), {}
    for number in range(n_questions):
        name = (
            "Thinking about the last twelve months, how far do you agree that the service you "
            f"received was worth between $5 and $10 a week, in respect of item {number + 1}?"
        )
        typical, is_typical = rng.integers(5, size=k), rng.random(n) < rng.uniform(0, 0.8)
        codes = np.where(is_typical, typical[groups], rng.integers(5, size=n))
        columns[name] = np.array(AGREEMENT)[codes].tolist()
    return columns
