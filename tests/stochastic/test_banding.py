import numpy as np
import pytest

from actuary_cli.stochastic.banding import RiskBands


@pytest.fixture
def lives():
    random = np.random.default_rng(1)
    probability = np.append(random.uniform(0.001, 0.999, 20_000), [0, 0, 1, 1])
    amount = random.lognormal(5, 0.2, len(probability)) * random.choice([-1, 1], len(probability))
    return probability, amount, 1.0 * random.integers(1, 5, len(probability))


def test_bands_keep_the_lives_and_the_expected_number_and_cost_of_claims(lives):
    probability, amount, count = lives
    bands = RiskBands.of(*lives)
    assert len(bands.count) < len(count) / 4
    assert bands.count.sum() == count.sum()
    assert bands.count @ bands.probability == pytest.approx(count @ probability, rel=1e-12)
    cost = (bands.count * bands.probability) @ bands.average(amount)
    assert cost == pytest.approx((count * probability) @ amount, rel=1e-9)
    assert bands.average(amount)[bands.member] == pytest.approx(amount, rel=0.021)


def test_lives_that_are_kept_apart_share_no_band():
    bands = RiskBands.of(np.full(4, 0.01), np.full(4, 0.1), np.ones(4), apart=np.array([7, 2, 7, 7]))
    assert bands.member.tolist() == [1, 0, 1, 1]
    assert bands.average(np.full(4, 0.1)).tolist() == [0.1, 0.1]
