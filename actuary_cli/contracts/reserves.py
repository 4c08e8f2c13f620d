"""How a part's reserves run off, and what its premiums are used for."""

import numpy as np

from actuary_cli.arrays import Floats, ratio, sums_by
from actuary_cli.contracts.block import PolicyBlock


def reserve_run_off(block: PolicyBlock) -> Floats:
    """Expected totals on the pricing basis, by year: the reserve, the risk premium and the savings premium.

    The risk premium pays for the moves of the year, v · q · (sum at risk). The rest of the premium is saved.
    """
    projection, basis = block.projection, block.product.basis
    chain, discount = projection.pricing, basis.curve.discount(block.years)
    present = chain.occupancy[:, :-1]
    risk, paid = np.zeros(chain.shape), np.zeros(chain.shape)
    for (origin, target), probability in chain.transitions.items():
        if origin != target:
            risk += present[origin] * probability * projection.strain((origin, target), discount)
    for event, due in projection.premiums.items():
        paid += due * chain.probability(event) * event.timing.within_year(discount)
    paid *= ratio(
        projection.single_premium + basis.expenses.initial * basis.zillmer, projection.premium_value
    )
    reserve = (present * projection.reserves[:, :-1]).sum(axis=0)
    sums = sums_by(block.point, block.sum_insured * block.count, len(block.points))
    return np.asarray((np.stack([reserve, risk, paid - risk]) * sums).sum(axis=2))
