"""The models that come with the program."""

import numpy as np

from actuary_cli.basis.causes import Cause
from actuary_cli.basis.mortality import Mortality
from actuary_cli.basis.transitions.laws import AgeTable, CmiInception, CmiRecovery, Makeham
from actuary_cli.basis.transitions.model import MultistateModel
from actuary_cli.basis.transitions.rate import TransitionRate


def g82() -> MultistateModel:
    """The Danish basis of 1982 for men: permanent disability, with one mortality for both states."""
    disablement, death = Makeham(0.0004, 10**-5.46, 10**0.06), Makeham(0.0005, 10**-4.12, 10**0.038)
    transitions = (
        TransitionRate(0, 1, disablement),
        TransitionRate(0, 2, death),
        TransitionRate(1, 2, death),
    )
    states = ("active", "disabled", "dead")
    return MultistateModel("g82", states, (2,), transitions, causes={(0, 1): Cause.INCEPTION}).closed()


def split_disability() -> MultistateModel:
    """Five years of temporary disability, then permanent. A reconstruction of Amsler's basis (1988)."""
    first, dead = 30, 7
    age = np.arange(float(first), 65)
    transitions = [
        TransitionRate(0, 1, AgeTable(first, 0.000682576 * 1.1132676 ** (age - 30))),
        TransitionRate(0, dead, AgeTable(first, np.maximum(0.00106, 0.00109986 * 1.0970137 ** (age - 36)))),
    ]
    causes: dict[tuple[int, int], Cause | None] = {(0, 1): Cause.INCEPTION}
    for year, slope in enumerate((0.0104, 0.0048, 0.0008, 0.0008, 0.0008), start=1):
        recovery = AgeTable(first, np.maximum(0, slope * (62.25 + year - age)))
        transitions += [TransitionRate(year, 0, recovery), TransitionRate(year, year + 1, None)]
        causes |= {(year, 0): Cause.RECOVERY, (year, year + 1): None}
    for year, slope in enumerate((0.00153229, 0.000997397, *[0.000666063] * 4), start=1):
        transitions.append(TransitionRate(year, dead, AgeTable(first, slope * (age - year + 11.5121))))
    return MultistateModel(
        "split-disability",
        ("a", "i1", "i2", "i3", "i4", "i5", "i6", "m"),
        (dead,),
        tuple(transitions),
        periods=1,
        causes=causes,
        caveat="split-disability is a reconstruction: its formulas were fitted to published state "
        "probabilities, and are not Amsler's own.",
    )


def cmi_sickness(mortality: Mortality) -> MultistateModel:
    """Sickness with recovery by duration. The healthy and the sick both die on `mortality`."""
    transitions = (
        TransitionRate(0, 1, CmiInception()),
        TransitionRate(1, 0, CmiRecovery()),
        TransitionRate(0, 2, mortality),
        TransitionRate(1, 2, mortality),
    )
    caveat = "cmi-sickness gives the sick the same mortality as the healthy."
    states, causes = ("healthy", "sick", "dead"), {(0, 1): Cause.INCEPTION, (1, 0): Cause.RECOVERY}
    return MultistateModel("cmi-sickness", states, (2,), transitions, caveat=caveat, causes=causes)
