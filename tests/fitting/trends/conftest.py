import numpy as np
import pytest
from scipy.special import expit

from actuary_cli.fitting.trends.population import PopulationData

AGES, YEARS = np.arange(60, 76), np.arange(1990, 2010)


def _known_effects(model):
    """Synthetic effects that meet the model's constraints, and their predictor."""
    random = np.random.default_rng(5)
    x = AGES - AGES.mean()
    walks = np.cumsum(random.normal(0, 1, (3, len(YEARS))), axis=1)
    level = -0.02 * (YEARS - 2000) + 0.04 * walks[0]
    if not model.level:
        indices = [level - 3.8, 0.1 + 0.002 * walks[1], 0.0003 * walks[2]][: model.indices]
        effects = {f"kappa{number}": index for number, index in enumerate(indices, 1)}
        predictor = sum(map(np.outer, [x**0, x, x**2 - np.mean(x**2)], indices))
    elif model.loading == "fixed":
        effects = {"alpha": -3.8 + 0.1 * x, "kappa": level - level.mean()}
        predictor = effects["alpha"][:, None] + effects["kappa"]
    else:
        beta = 1 - 0.04 * x - 0.008 * x**2
        effects = {"alpha": -3.8 + 0.1 * x, "beta": beta / beta.sum(), "kappa": 16 * (level - level.mean())}
        predictor = effects["alpha"][:, None] + np.outer(effects["beta"], effects["kappa"])
    if model.cohort_constraints:
        births = np.arange(len(AGES) + len(YEARS) - 1.0)
        gamma = np.cumsum(random.normal(0, 0.04, len(births)))
        gamma -= np.polyval(np.polyfit(births, gamma, model.cohort_constraints - 1), births)
        if model.cohort_loading:
            effects["beta3"], gamma = (1 + 0.05 * x) / len(x), gamma * len(x)
        effects["gamma"] = gamma
        loading = np.reshape(effects.get("beta3", 1), (-1, 1))
        predictor = predictor + loading * gamma[YEARS - AGES[:, None] - (YEARS[0] - AGES[-1])]
    return effects, predictor


@pytest.fixture
def simulated():
    """Give a model's true effects and a population drawn from them. With no seed, deaths are as expected."""

    def simulate(model, link="log", lives=1e6, seed=2):
        effects, predictor = _known_effects(model)
        rates = np.exp(predictor) if link == "log" else expit(predictor)
        random = np.random.default_rng(seed)
        deaths = random.poisson(lives * rates) if link == "log" else random.binomial(int(lives), rates)
        deaths = lives * rates if seed is None else deaths.astype(float)
        return effects, PopulationData(AGES, YEARS, deaths, lives - deaths / 2 * (link == "logit"))

    return simulate
