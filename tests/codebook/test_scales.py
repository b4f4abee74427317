import numpy as np
import pandas as pd
import pytest

import gpucat
from gpucat.codebook.roles.scales import order_of_labels


def entry(values):
    return gpucat.inspect({"q": np.random.default_rng(0).permutation(values * 9).tolist()})["q"]


@pytest.mark.parametrize(
    "scale",
    [
        "Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree",
        "Disagree strongly|Disagree a little|Neutral|Agree a little|Agree strongly",
        "Very dissatisfied|Somewhat dissatisfied|Neither|Somewhat satisfied|Very satisfied",
        "Extremely unlikely|Unlikely|Likely|Extremely likely",
        "Not at all important|Not very important|Somewhat important|Very important",
        "Not at all|Slightly|Moderately|Very|Extremely",
        "Not confident|Fairly confident|Confident|Completely confident",
        "Strongly oppose|Somewhat oppose|Somewhat support|Strongly support",
        "Much worse|Worse|About the same|Better|Much better",
        "Very difficult|Difficult|Easy|Very easy",
        "Definitely not|Probably not|Might or might not|Probably yes|Definitely yes",
        "Very unfavorably|Somewhat unfavorably|Neither favorably nor unfavorably (neutral)"
        "|Somewhat favorably|Very favorably",
        "never|rarely|sometimes|often|always",
        "Poor|Fair|Good|Very good|Excellent",
        "LOW|MEDIUM|HIGH",
        "Never|Less than once a month|Monthly|2-3 times a month|Once a week"
        "|Several times a week|Daily",
        "Under 18|18 - 29|30 \u2013 44|45-60|> 60",
        "$0 to $9,999|$10,000 to $24,999|$25,000 to $49,999|$200,000 and up",
        "Less than $40k|$40-75k|$75-125k|$125k or more",
        "Less than 6 months|6-12 months|1-2 years|More than 2 years",
        "None|1|2|3 or more",
        "1 - Not at all|2|3|4|5 - Very much",
        "(1) Cold|(2)|(3)|(4) Cosy",
        "nie|selten|manchmal|oft|immer",
    ],
)
def test_common_scales_and_what_stands_outside_them(scale):
    found = entry([*scale.split("|"), "Don't know", "Prefer not to say"])
    assert (found.role, found.levels) == ("ordinal", scale.split("|"))


@pytest.mark.parametrize(
    "answers",
    [
        "red|green|blue",
        "Yes|No|Maybe not today",
        "1. Apple|2. Pear|3. Plum",
        "Very tall|Very shy|Somewhat late",
        "10-20|15-30|40-50",
        "Route 1|Route 66|A 7",
        "Married|Never married|Widowed",
        "No phone service|No|Yes",
    ],
)
def test_answers_with_no_order(answers):
    assert entry(answers.split("|")).role == "nominal"


def test_an_ordered_type_gives_its_order():
    order = ["seed", "sapling", "tree"]
    column = pd.Categorical(order[::-1] * 5, order, ordered=True)
    assert gpucat.inspect(pd.DataFrame({"q": column}))["q"].levels == order


def test_value_labels_are_in_order_if_their_ends_read_as_a_scale():
    labels = ["Very cheap", "A bargain", "Steep", "Very expensive"]
    assert order_of_labels([*labels, "Refused"]) == labels
    assert order_of_labels(["bus", "car", "train"]) is None
