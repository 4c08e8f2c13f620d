"""A policy's own clock, against a count of anniversaries made one at a time."""

import calendar
import random
from datetime import date, timedelta

import polars as pl
import pytest

from actuary_cli.inputs.loaders.policies import clock
from tests.inputs.policy_reading import policy, read

DAY = timedelta(1)


def later(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def counted(issued, valuation):
    months = 0
    while later(issued, months + 1) <= valuation + DAY:
        months += 1
    last = later(issued, months)
    days = 0 if last == valuation else (valuation + DAY - last).days
    return months // 12, (months % 12 + days / (later(issued, months + 1) - last).days) / 12


@pytest.mark.parametrize(
    "valuation", [date(2025, 12, 31), date(2024, 2, 28), date(2025, 2, 28), date(2026, 3, 30)]
)
def test_time_in_force_for_every_day_of_issue(valuation):
    days = [valuation + DAY - timedelta(back) for back in range(1900)]
    expected = [counted(day, valuation) for day in days]
    assert clock.time_in_force(pl.Series(days * 2), valuation).rows() == expected * 2
    assert clock.time_in_force(pl.Series([*days[::97], None]), valuation).rows() == [
        *expected[::97],
        (None, None),
    ]


@pytest.mark.parametrize("basis", ["last", "nearest", "next"])
def test_ages_at_issue(basis):
    draw = random.Random(3)
    born = [date(1960, 2, 29), date(1963, 3, 1)] + [
        date(1950, 1, 1) + DAY * draw.randrange(9000) for _ in range(500)
    ]
    issued = [date(2001, 2, 28), date(2003, 8, 31)] + [
        date(2000, 1, 1) + DAY * draw.randrange(9000) for _ in range(500)
    ]
    expected = []
    for birth, issue in zip(born, issued, strict=True):
        last = max(age for age in range(90) if later(birth, 12 * age) <= issue)
        nearer_next = later(birth, 12 * last + 12) - issue <= issue - later(birth, 12 * last)
        expected.append(last + {"last": 0, "next": 1, "nearest": nearer_next}[basis])
    assert clock.whole_years(pl.Series(born), pl.Series(issued), basis).to_list() == expected


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"issue_date": "2020-07-01"}, (5, 0.5)),
        ({"issue_date": "2025-12-16"}, (0, 16 / 31 / 12)),
        ({"issue_date": "2020-07-01", "duration": 5}, (5, 0.5)),
        ({"issue_year": 2020}, (5, 0.5)),
        ({"issue_year": 2020, "duration": 5}, (5, 0)),
        ({"expiry_date": "2030-07-01"}, (5, 0.5)),
        ({"duration_months": 67}, (5, 7 / 12)),
        ({"duration": 5.25}, (5, 0.25)),
        ({"duration": 5.99999}, (5, 4379 / 365 / 12)),
    ],
)
def test_each_way_to_give_the_time_in_force(desk, given, expected):
    assert read(desk, [policy(**given)]).frame.select("duration", "year_fraction").row(0) == expected


def test_equal_fractions_are_equal_floats(desk):
    rows = [policy(duration_months=months) for months in range(12)]
    rows += [policy(issue_date=str(later(date(2026, 1, 1), -months))) for months in range(12)]
    assert read(desk, rows).frame["year_fraction"].to_list() == [months / 12 for months in range(12)] * 2


def test_the_age_is_that_at_issue_plus_the_years_completed(desk):
    row = policy(age=None, birth_date="1980-05-01", issue_date="2020-03-01")
    assert read(desk, [row]).frame["age"][0] == 40 + 5
    assert read(desk, [row], dates="nearest-anniversary").frame["age"][0] == 46


@pytest.mark.parametrize(("basis", "ages"), [("nearest", [40, 41]), ("last", [40, 40]), ("next", [41, 41])])
def test_a_fractional_age_is_rounded_by_the_age_basis(desk, basis, ages):
    assert read(desk, [policy(age=40.2), policy(age=40.5)], age_basis=basis).frame["age"].to_list() == ages
    assert any("fraction for 2 policies" in text for text in desk.notes.assumptions)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"term_months": 120}, (10, 1)),
        ({"term_months": 99}, (9, 0.25)),
        ({"expiry_date": "2030-07-01"}, (10, 1)),
        ({"expiry_date": "2030-06-30"}, (10, 1)),
        ({"expiry_date": "2030-12-31"}, (11, 0.5)),
        ({"expiry_age": 65}, (30, 1)),
        ({"expiry_age": 65, "product": "annuity", "deferral": 20}, (10, 1)),
        ({"expiry_date": "2300-01-01", "product": "whole-life"}, (None, 1)),
    ],
)
def test_each_way_to_give_the_end(desk, given, expected):
    row = policy(term=None, issue_date="2020-07-01", **given)
    assert read(desk, [row]).frame.select("term", "last_year").row(0) == expected


def test_a_cover_expires_part_way_through_a_year(desk):
    assert read(desk, [policy(term=None, term_months=30, duration_months=29)]).rows.valued == 1
    assert "has expired" in desk.refusal(read, desk, [policy(term=None, term_months=30, duration_months=30)])


def test_a_cover_that_ends_with_the_valuation_date_is_left_out_and_not_refused(desk):
    assert read(desk, [policy(issue_date="2016-01-01"), policy()]).rows.left_out == {"expired": 1}
    assert desk.warned("ends with the valuation date")


def test_restating_agrees_with_reading_at_the_other_date(desk):
    dated = {"age": None, "birth_date": "1980-05-01", "sex_2": "female", "birth_date_2": "1983-01-09"}
    rows = [policy(issue_date=f"2020-{month:02}-17", **dated) for month in range(1, 13)]
    september, columns = date(2026, 9, 30), ["duration", "year_fraction", "age", "age_2"]
    expected = read(desk, rows, valuation_date=str(september)).frame.select(columns).rows()
    for start in (date(2025, 12, 31), date(2019, 1, 1), None):
        frame = read(desk, rows, keep_exits=True, valuation_date=start and str(start)).frame
        assert clock.restated(frame, start, september).select(columns).rows() == expected


def test_an_undated_policy_moves_by_the_time_elapsed(desk):
    frame = read(desk, [policy(duration_months=66), policy(duration_months=114)]).frame
    moved = clock.restated(frame, date(2025, 12, 31), date(2026, 9, 30))
    assert moved.select("duration", "year_fraction", "age").row(0) == (6, 0.25, 41)
    assert moved.select(clock.in_force(date(2026, 9, 30))).to_series().to_list() == [True, False]
