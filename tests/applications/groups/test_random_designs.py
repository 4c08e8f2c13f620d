"""What must hold for any design, on seeded random treaties and risks."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from actuary_cli.applications.groups.accounts import ITEMS, accounts, comparison
from actuary_cli.applications.groups.cessions import cede, share_entries
from actuary_cli.applications.groups.raising import raised
from actuary_cli.applications.groups.terms import Terms
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.retention import Retention

RISKS = 200


@dataclass
class Case:
    terms: Terms
    risks: pl.DataFrame
    cessions: pl.DataFrame
    claims: pl.DataFrame
    cancellations: pl.DataFrame


@pytest.fixture(params=range(12))
def case(request):
    return random_case(request.param)


@cache
def random_case(seed):
    rng = np.random.default_rng(seed)
    design = GroupDesign.of(rng.uniform(1, 40), rng.uniform(0, 0.5), int(rng.integers(1, 20)))
    shares = rng.dirichlet(np.ones(rng.integers(1, 6))).tolist()
    terms = Terms(
        design,
        Retention(tuple(rng.uniform(1e4, 2e5, 3)), (0.002, 0.004), "premium_rate"),
        tuple(rng.uniform(0, 0.5, 3)),
        {f"Re {place}": share for place, share in enumerate(shares)},
    )
    sums = rng.lognormal(12, 1.5, RISKS).round(2)
    risks = pl.DataFrame(
        {
            "sum_insured": sums,
            "premium": (sums * rng.uniform(0, 0.006, RISKS)).round(2),
            "life": rng.integers(0, RISKS, RISKS),
            "duration": rng.integers(0, 5, RISKS),
        }
    )
    cessions = cede(terms, risks)

    def entries(of):
        rows = rng.integers(0, RISKS, 40)
        amounts = (risks[of].to_numpy()[rows] * rng.random(40)).round(2)
        return share_entries(pl.DataFrame({"row": rows, "amount": amounts}), cessions)

    return Case(terms, risks, cessions, entries("sum_insured"), entries("premium"))


def risk_by_risk(terms, risks):
    """Each risk's group and ceded share, one at a time from the formulas as Fenoll prints them."""
    lines, h, n = terms.design.lines, terms.design.tolerance, terms.design.count
    r = ((lines + 1) / (1 + h)) ** (1 / n)
    rows = risks.select("life", "sum_insured", "premium").rows()
    for life, _, _ in rows:
        total = sum(row[1] for row in rows if row[0] == life)
        rate = sum(row[2] for row in rows if row[0] == life) / total
        retention = terms.retention.amounts[(rate > 0.002) + (rate > 0.004)]
        group = sum(total > retention * (1 + h) * r**i for i in range(n))
        share = 1 - 2 / ((1 + h) * (1 + r) * r ** (group - 1)) if group else 0
        yield group, share * min(1, (lines + 1) * retention / total)


def test_the_parts_add_up_to_the_sum_insured(case):
    parts = case.cessions.select("retained_sum", "ceded_sum", "facultative_sum").to_numpy()
    assert parts.min() >= 0
    np.testing.assert_allclose(parts.sum(axis=1), case.risks["sum_insured"], rtol=1e-14)


def test_no_grouped_risk_deviates_by_more_than_the_bound(case):
    grouped = case.cessions.filter(pl.col("group") > 0)
    kept = grouped.select(pl.col("retained_sum").sum().over("life") / pl.col("retention") - 1).to_series()
    assert kept.abs().max() <= case.terms.design.max_deviation + 1e-12
    np.testing.assert_allclose(grouped["deviation"], kept, atol=1e-12)


def test_groups_and_accounts_agree_with_a_separate_calculation(case):
    groups, shares = map(np.array, zip(*risk_by_risk(case.terms, case.risks), strict=True))
    assert case.cessions["group"].to_list() == groups.tolist()

    def on_risks(entries):
        return np.bincount(entries["row"], entries["amount"], RISKS) * shares

    premiums, cancelled = case.risks["premium"].to_numpy() * shares, on_risks(case.cancellations)
    rates = np.take(case.terms.commission, case.risks["duration"], mode="clip")
    exact = [premiums, cancelled, rates * (premiums - cancelled), on_risks(case.claims)]
    table = accounts(case.terms, case.cessions, case.claims, case.cancellations)
    for item, amounts in zip(ITEMS, exact, strict=True):
        whole = np.bincount(groups, amounts, case.terms.design.count + 1)[1:] * 100
        cents = (table[item] * 100).round().to_numpy().reshape(len(case.terms.reinsurers), -1)
        assert cents.sum(axis=0).tolist() == whole.round().tolist()
        assert np.abs(cents - np.outer(list(case.terms.reinsurers.values()), whole.round())).max() < 1


def test_every_account_balances_to_the_cent(case):
    amounts = accounts(case.terms, case.cessions, case.claims, case.cancellations).select(*ITEMS, "balance")
    cents = (amounts.to_numpy() * 100).round()
    assert (cents / 100 == amounts.to_numpy()).all()
    assert (cents[:, 0] - cents[:, 1:4].sum(axis=1) == cents[:, 4]).all()


def test_the_order_of_rows_and_reinsurers_changes_no_figure(case):
    terms = replace(case.terms, reinsurers=dict(reversed(case.terms.reinsurers.items())))
    cessions = cede(terms, case.risks.reverse())
    assert cessions.reverse().drop("cession_number").equals(case.cessions.drop("cession_number"))
    assert comparison(terms, cessions, case.claims.reverse()).equals(
        comparison(terms, case.cessions, case.claims)
    )
    again = accounts(terms, cessions, case.claims.reverse(), case.cancellations.reverse())
    assert again.sort("reinsurer", "group").equals(
        accounts(case.terms, case.cessions, case.claims, case.cancellations)
    )


def test_a_shift_moves_every_risk_within_the_treaty_down_one_group(case):
    moved = cede(raised(case.terms, "shift"), case.risks)["group"]
    old = case.cessions["group"]
    assert moved.equals(old.zip_with(case.cessions["facultative_sum"] > 0, (old - 1).clip(0)))


def test_a_rise_within_the_tolerance_keeps_the_groups_and_scales_what_is_kept(case):
    rise = case.terms.design.tolerance / 2
    after, before = cede(raised(case.terms, rise), case.risks), case.cessions
    assert after["group"].equals(before["group"])
    factor = np.where(before["group"] > 0, 1 + rise, 1)
    np.testing.assert_allclose(after["retained_sum"], before["retained_sum"] * factor, rtol=1e-12)


def test_a_design_from_its_own_deviation_is_itself(case):
    design = case.terms.design
    assert GroupDesign.of(design.lines, design.tolerance, max_deviation=design.max_deviation) == design
    tighter = GroupDesign.of(design.lines, design.tolerance, max_deviation=design.max_deviation * 0.9999)
    assert tighter.count == design.count + 1
