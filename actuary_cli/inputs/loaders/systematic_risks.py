"""The settings under `capital.risks`, as the engines take them."""

from actuary_cli.capital.risks import AccidentRisk, Level, Pandemic, Risks
from actuary_cli.inputs.configuration.schema.configuration import Configuration
from actuary_cli.inputs.files import Files


def load_risks(configuration: Configuration, files: Files) -> Risks:
    """A risk of size 0, where a sweep may start, is no risk."""
    given = configuration.capital.risks
    level = Level(given.level.sd, given.level.persistence) if given.level and given.level.sd else None
    pandemic = Pandemic(given.pandemic.probability, given.pandemic.excess) if given.pandemic else None
    accidents = trend = None
    if given.accidents and given.accidents.frequency:
        lives = sorted(given.accidents.lives.items())
        total = sum(share for _, share in lives)
        sizes, shares = tuple(size for size, _ in lives), tuple(share / total for _, share in lives)
        accidents = AccidentRisk(given.accidents.frequency, sizes, shares)
    if given.trend:
        from actuary_cli.inputs.loaders.trend_model import load_trend

        date = configuration.valuation_date
        trend = load_trend(given.trend.model, files, date.year if date else None)
    return Risks(level, pandemic, accidents, trend)
