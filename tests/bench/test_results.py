import pytest

from bench.results import Fit, Target, ratio_target, speed_target

PEERS = [
    Fit("slow", times=[90.0], cost=500),
    Fit("fast", times=[9.0, 10.0, 50.0], cost=1000),
    Fit("broken", problem="crashed"),
]


@pytest.mark.parametrize(("cost", "verdict"), [(900, "met"), (1001, "met"), (1002, "MISSED")])
def test_a_lead_counts_only_beside_its_objective(cost, verdict):
    target = speed_target(Fit("ours", times=[1.0], cost=cost), PEERS, allowance=0.001)
    assert target.value == 10
    assert target.verdict(8) == f">= 8x: {verdict}"
    assert target.verdict(25) == ">= 25x: MISSED"


def test_no_finished_peer_is_no_victory():
    target = speed_target(Fit("ours", times=[1.0]), PEERS[2:])
    assert target.verdict(8) == ">= 8x: not measured"


def test_a_ratio_ranges_over_the_pairs_of_each_repeat():
    target = ratio_target("command", [2.0, 9.0, 4.0], [1.0, 3.0, 4.0])
    assert (target.figure, target.range) == ("1.33x", "1.00 to 3.00")
    assert ratio_target("one floor", [2.0, 6.0], [2.0]).range == "1.00 to 3.00"
    assert ratio_target("one repeat", [2.0], [1.0]).range == ""


def test_an_upper_bound():
    target = Target("memory", 1.5, at_most=True)
    assert (target.verdict(2), target.verdict(1)) == ("<= 2x: met", "<= 1x: MISSED")
