"""Synthetic books of mixed ages, and their claims worked out the slow and obvious way."""

import numpy as np
from scipy.stats import binom

from actuary_cli.applications.retentions.claims import CommonShocks, RetainedClaims
from actuary_cli.applications.retentions.costs import CostCurve
from actuary_cli.applications.retentions.lives import LivesAtRisk
from actuary_cli.applications.retentions.outcomes import ANY_DEATH, ClaimOutcomes
from actuary_cli.stochastic.blocks import Workers


def book(sums, rates, prices, count, ages=40):
    sums, rates, prices, count, ages = np.broadcast_arrays(np.atleast_1d(sums), rates, prices, count, ages)
    each, ones, count = np.arange(len(sums)), np.ones(len(sums)), 1.0 * count
    deaths = ClaimOutcomes(each, np.full(len(each), ANY_DEATH), 1.0 * rates, ones, count, each, each, ones)
    return LivesAtRisk(1.0 * sums, 1.0 * prices, count, count, ones, ages, ages, deaths)


def mixed(seed, kinds=40, most=300, loading=(1.3, 2.0)):
    """Sums are multiples of 5,000, and the reinsurer's loading differs from life to life."""
    random = np.random.default_rng(seed)
    ages = random.integers(25, 70, kinds)
    rates = 0.0006 * 1.09 ** (ages - 25.0)
    sums = 5000 * np.ceil(random.lognormal(2, 1, kinds))
    prices = rates * random.uniform(*loading, kinds)
    return book(sums, rates, prices, random.integers(1, most + 1, kinds), ages)


def costs_of(lives, terms, **dependence):
    return CostCurve(lives, RetainedClaims(lives, CommonShocks(**dependence)), terms, Workers(1))


def margin_and_spread(lives, retention):
    kept, q = np.minimum(lives.at_risk, retention), lives.claim_rate
    margin = (lives.count * (lives.reinsurance_rate - q) * kept).sum(axis=-1)
    return margin, np.sqrt((lives.count * q * (1 - q) * kept**2).sum(axis=-1))


def convolved(lives, retention, unit, rates=None):
    """The chance of each multiple of `unit` in retained claims."""
    probabilities = np.ones(1)
    rates = lives.claim_rate if rates is None else rates
    for at_risk, rate, count in zip(lives.at_risk, rates, lives.count, strict=True):
        size = round(min(at_risk, retention) / unit)
        deaths = np.trim_zeros(binom.pmf(np.arange(count + 1), count, rate).round(18), "b")
        more = np.zeros(len(probabilities) + size * (len(deaths) - 1))
        for number, probability in enumerate(deaths):
            more[number * size :][: len(probabilities)] += probability * probabilities
        probabilities = more
    return probabilities


def exact_figures(lives, terms, retention, unit, probabilities=None):
    """The capital, the total cost and the probability of ruin."""
    probabilities = convolved(lives, retention, unit) if probabilities is None else probabilities
    values, kept = unit * np.arange(len(probabilities)), np.minimum(lives.at_risk, retention)
    mean, saved = (lives.count * lives.claim_rate) @ kept, (lives.count * lives.reinsurance_rate) @ kept
    scr = max(values[np.argmax(np.cumsum(probabilities) >= terms.confidence)] - mean, 0)
    premium = (lives.count * lives.reinsurance_rate) @ lives.at_risk - saved
    return scr, premium + mean + terms.cost_of_capital * scr, probabilities[values > terms.fund + saved].sum()
