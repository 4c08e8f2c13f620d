"""The bundled models, against the figures printed in the thesis credited in tests/data/multistate."""

import numpy as np
import polars as pl
import pytest

from actuary_cli.basis.transitions.laws import CmiRecovery
from tests.contracts.multistate.support import DATA, SICKNESS, by_state, part

FROM_30 = {"age": 30, "term": 35}
AT_3 = {"interest": 0.03}


@pytest.fixture(scope="module")
def split():
    return part("split-disability", {"lump_sums": {"i5->i6": 10}}, FROM_30 | {"premium_term": 10}, basis=AT_3)


@pytest.fixture(scope="module")
def g82():
    return part("g82", {"timing": "continuous", "annuities": {"disabled": 1}}, FROM_30, basis=AT_3)


def test_g82_gives_the_printed_probabilities(g82):
    printed = pl.read_csv(DATA / "g82-from-age30.csv").drop("t").to_numpy()
    assert by_state(g82, "probability").to_numpy()[1:] == pytest.approx(printed, abs=2.4e-6)


def test_g82_gives_its_closed_form(g82):
    def unbroken(a, log_b, log_c):
        age = 30 + np.arange(36)
        return np.exp(
            -a * (age - 30) - 10**log_b * (10 ** (log_c * age) - 10 ** (log_c * 30)) / np.log(10**log_c)
        )

    alive, able = unbroken(0.0005, -4.12, 0.038), unbroken(0.0004, -5.46, 0.06)
    expected = np.column_stack([alive * able, alive * (1 - able), 1 - alive])
    assert by_state(g82, "probability").to_numpy() == pytest.approx(expected, abs=1e-9)


def test_g82_income_cover(g82):
    assert g82.projection.main.net_premium[0] == pytest.approx(0.0303537, abs=5e-8)
    assert by_state(g82, "reserve")["disabled"][10] == pytest.approx(16.541634, abs=1e-6)


def test_split_disability_gives_the_printed_probabilities(split):
    printed = pl.read_csv(DATA / "split-from-age30.csv").drop("t").to_numpy()
    found = by_state(split, "probability").select("a", pl.sum_horizontal("^i[1-5]$"), "i6", "m")
    assert found.to_numpy()[1:] == pytest.approx(printed, abs=1.5e-6)


def test_split_disability_gives_the_printed_yearly_rates(split):
    printed, transitions = (
        pl.read_csv(DATA / "split-annual-printed.csv"),
        split.projection.pricing.transitions,
    )
    found = np.hstack(
        [transitions[transition][printed["age"] - 30] for transition in [(0, 1), (1, 0), (2, 0), (3, 0)]]
    )
    assert found == pytest.approx(printed.drop("age").to_numpy(), abs=5e-6)


def test_permanent_disability_cover(split):
    assert split.projection.main.net_premium[0] == pytest.approx(0.04008636446, abs=1e-10)
    assert by_state(split, "reserve")["i1"][10] == pytest.approx(4.334626407, abs=1e-9)
    assert "reconstruction" in split.product.assumptions[0]


def test_cmi_recovery_gives_the_printed_intensities():
    printed = pl.read_csv(DATA / "recovery-intensity.csv", infer_schema_length=None)
    found = CmiRecovery().at(printed["onset_age"].to_numpy(), printed["duration_weeks"].to_numpy() / 52.18)
    assert found == pytest.approx(printed["printed"].to_numpy(), abs=5.1e-4)


def test_continuous_income_with_recovery():
    cover = {"timing": "continuous", "annuities": {"sick": 20_000}}
    valued = part(
        SICKNESS, cover | {"lump_sums": {"healthy->dead": 50_000, "sick->dead": 50_000}}, {"age": 60}
    )
    assert valued.projection.main.net_premium[0] == pytest.approx(3260.22, abs=0.005)
    assert by_state(valued, "probability")["sick"][10] == pytest.approx(0.202844, abs=5e-7)
