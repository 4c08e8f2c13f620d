"""Published figures are from Fenoll Ceva, "Estudio sobre el sistema de Reaseguro por Grupos"."""

import numpy as np
import pytest

from actuary_cli.applications.groups.raising import raised
from actuary_cli.applications.groups.terms import Terms, limit_table
from actuary_cli.errors import InputError
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.retention import Retention

FENOLL = GroupDesign.of(lines=20, tolerance=0.1, count=10)
TERMS = Terms(FENOLL, Retention((200_000.0,)))
LIMITS = [295_465, 396_815, 532_931, 715_737, 961_249, 1_290_977, 1_733_808, 2_328_540, 3_127_278, 4_200_000]


def test_fenolls_ratio_deviation_and_shares():
    shares = [22.400, 42.220, 56.978, 67.966, 76.148, 82.240, 86.776, 90.154, 92.669, 94.541]
    assert FENOLL.ratio == pytest.approx(1.3430205, abs=1e-7)
    assert FENOLL.max_deviation == pytest.approx(0.14640098, abs=1e-7)
    assert FENOLL.ceded_shares * 100 == pytest.approx([0, *shares], abs=0.002)


def test_fenolls_limits_with_exact_ends():
    limits = limit_table(TERMS)
    assert limits["upper"].to_list() == pytest.approx(LIMITS, abs=2)
    assert limits["lower"].to_list() == [220_000, *limits["upper"][:-1]]
    assert limits["upper"][-1] == 4_200_000


def test_a_retention_shared_by_two_bands_is_listed_once():
    terms = Terms(FENOLL, Retention((5e4, 9e4, 5e4), (30, 50), "issue_age"))
    assert limit_table(terms)["retention"].to_list() == [5e4] * 10 + [9e4] * 10


@pytest.mark.parametrize(("deviation", "count"), [(0.14640098, 10), (0.1464, 11), (0.15, 10), (0.99, 1)])
def test_the_fewest_groups_within_a_deviation(deviation, count):
    assert GroupDesign.of(20, 0.1, max_deviation=deviation).count == count


def test_a_sum_on_a_limit_is_in_the_lower_group():
    # 15 lines in 4 groups double at each limit.
    design = GroupDesign.of(15, 0, 4)
    sums = np.array([0.3, 0.1 + 0.2, 0.6, 0.6001, 1.2, 2.4, 2.4001, 4.8, 5])
    assert design.group_of(sums, 0.3).tolist() == [0, 0, 1, 2, 2, 3, 4, 4, 4]
    # In floating point 115,000 is above 1.15 × 100,000.
    assert GroupDesign.of(20, 0.15, 10).group_of(np.array([115_000, 115_000.01]), 1e5).tolist() == [0, 1]


def test_a_sum_on_the_last_limit_needs_no_facultative_cover():
    split = GroupDesign.of(3.1, 0.1, 3).split(np.array([410_000.0, 410_001.0]), 100_000.0)
    assert split.facultative[0] == 0
    assert split.facultative[1] == pytest.approx(1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"tolerance": -0.2, "count": 10}, "negative share"),
        ({"tolerance": -1, "count": 10}, "at or below 0"),
        ({"tolerance": 20, "count": 10}, "nothing to group"),
        ({"lines": 0, "count": 10}, "lines is 0"),
        ({"count": 0}, "from 1 to"),
        ({"count": 10, "max_deviation": 0.1}, "not both"),
        ({}, "either"),
        ({"max_deviation": 0}, "between 0 and 1"),
        ({"max_deviation": 1e-9}, "more than 1,000 groups"),
    ],
)
def test_impossible_designs_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        GroupDesign.of(**{"lines": 20, "tolerance": 0.1} | given)


def test_fenolls_shift():
    after = raised(TERMS, "shift")
    assert after.design == FENOLL
    assert after.retention.amounts == pytest.approx([268_604], abs=1)
    assert limit_table(after)["lower"].to_list() == pytest.approx(LIMITS, abs=2)


def test_fenolls_rise_of_five_per_cent():
    shares = [18.520, 39.331, 54.827, 66.364, 74.955, 81.352, 86.115, 89.661, 92.302, 94.268]
    after = raised(TERMS, 0.05)
    assert after.retention.amounts == (210_000,)
    assert (after.design.lines, after.design.tolerance) == (19, pytest.approx(0.047619, abs=1e-6))
    assert after.design.ceded_shares[1:] * 100 == pytest.approx(shares, abs=0.002)
    assert limit_table(after)["upper"].to_list() == pytest.approx(LIMITS, abs=2)


def test_a_rise_equal_to_the_tolerance_uses_it_all():
    assert raised(TERMS, 0.1).design.tolerance == 0


@pytest.mark.parametrize(("rise", "words"), [(0.2, "tolerance negative"), (-0.01, "would lower")])
def test_other_rises_are_refused_with_those_that_work(rise, words):
    with pytest.raises(InputError, match=f"{words}.*up to 10%.*shift.*34.302"):
        raised(TERMS, rise)
