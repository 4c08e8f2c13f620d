"""The cedent's life module under each set of treaties that a programme's figures depend on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from actuary_cli.arrays import Floats
from actuary_cli.capital.assessment import Assessment
from actuary_cli.capital.standard_formula.life import LifeModule, life_modules
from actuary_cli.capital.standard_formula.parameters import Parameters
from actuary_cli.notes import Notes
from actuary_cli.reinsurance.party import Party
from actuary_cli.reinsurance.programme import Programme
from actuary_cli.reinsurance.treaty import Treaty

Treaties: TypeAlias = tuple[Treaty, ...]


@dataclass(frozen=True, eq=False)
class NetLifeModules:
    """The life module after the first few treaties of each programme, and with any one of them left out.

    Leaving a treaty out changes what the later ones take, so those are ceded and priced afresh.
    """

    after: dict[Treaties, LifeModule]

    @classmethod
    def of(cls, assessment: Assessment, parameters: Parameters) -> "NetLifeModules":
        found = _after_each_treaty(assessment, parameters)
        missing = [
            Programme(treaties)
            for treaties in dict.fromkeys(_with_one_left_out(assessment))
            if treaties not in found
        ]
        if missing:
            # These programmes are nobody's, so what might be said of them is dropped.
            others = replace(assessment.portfolio, programmes=missing, notes=Notes(), counterparties=())
            found = _after_each_treaty(Assessment(others), parameters) | found
        return cls(found)

    def mitigation(self, treaties: Treaties) -> list[Floats]:
        """By treaty and year, how much higher the module would be without it. 0 if it names no reinsurer."""
        net = self.after[treaties].total
        return [
            np.maximum(self.after[_without(treaties, order)].total - net, 0) if treaty.reinsurers else 0 * net
            for order, treaty in enumerate(treaties)
        ]


def _after_each_treaty(assessment: Assessment, parameters: Parameters) -> dict[Treaties, LifeModule]:
    parties = {
        priced.programme.treaties[:count]: Party.cedent(priced, count)
        for priced in assessment.priced_programmes
        for count in range(len(priced.prices) + 1)
    }
    modules = life_modules(assessment.expected, list(parties.values()), parameters)
    return dict(zip(parties, modules, strict=True))


def _with_one_left_out(assessment: Assessment) -> Iterator[Treaties]:
    for priced in filter(assessment.counterparties, assessment.priced_programmes):
        treaties = priced.programme.treaties
        for count in range(2, len(treaties) + 1):
            yield from (_without(treaties[:count], k) for k in range(count - 1) if treaties[k].reinsurers)


def _without(treaties: Sequence[Treaty], order: int) -> Treaties:
    return (*treaties[:order], *treaties[order + 1 :])
