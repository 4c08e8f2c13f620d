"""Covers on multi-state models, such as disability, sickness and long-term care."""

from actuary_cli.contracts.multistate.deviation import loss_deviation
from actuary_cli.contracts.multistate.product import MultistateProduct
from actuary_cli.contracts.multistate.reports import state_table, transition_causes
from actuary_cli.contracts.multistate.terms import Benefit, PolicyTerms, PremiumLaw

__all__ = [
    "Benefit",
    "MultistateProduct",
    "PolicyTerms",
    "PremiumLaw",
    "loss_deviation",
    "state_table",
    "transition_causes",
]
