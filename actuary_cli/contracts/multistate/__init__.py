"""Covers on multi-state models, such as disability, sickness and long-term care."""

from actuary_cli.contracts.multistate.cover import Benefit, Cover, PremiumLaw
from actuary_cli.contracts.multistate.product import MultistateProduct
from actuary_cli.contracts.multistate.reports import loss_deviation, state_table

__all__ = ["Benefit", "Cover", "MultistateProduct", "PremiumLaw", "loss_deviation", "state_table"]
