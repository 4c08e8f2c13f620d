"""The two ways to raise every retention without sorting the risks into groups afresh."""

from dataclasses import replace
from typing import Literal, TypeAlias

from actuary_cli.applications.groups.terms import Terms, tidy
from actuary_cli.errors import InputError
from actuary_cli.reinsurance.group_design import GroupDesign
from actuary_cli.reinsurance.retention import ROUND_OFF

Rise: TypeAlias = float | Literal["shift"]


def raised(terms: Terms, rise: Rise) -> Terms:
    """The treaty with higher retentions.

    `shift` multiplies them by r: the shares stay, and the limits move up one place. A rise M multiplies them
    by 1 + M: the limits stay, so the tolerance becomes (1 + h)/(1 + M) − 1 and the lines (N + 1)/(1 + M) − 1.
    """
    design = terms.design
    if rise == "shift":
        factor = design.ratio
    else:
        _check(rise, design)
        factor = 1 + rise
        lines = tidy((design.lines - rise) / factor)
        tolerance = tidy(max(design.tolerance - rise, 0) / factor)
        design = GroupDesign.of(lines, tolerance, design.count)
    amounts = tuple(tidy(amount * factor) for amount in terms.retention.amounts)
    return replace(terms, design=design, retention=replace(terms.retention, amounts=amounts))


def _check(rise: float, design: GroupDesign) -> None:
    if 0 <= rise <= design.tolerance + ROUND_OFF:
        return
    if rise < 0:
        fault = f"A rise of {rise * 100:.6g}% would lower the retentions."
    else:
        after = (design.tolerance - rise) / (1 + rise)
        fault = (
            f"A rise of {rise * 100:.6g}% with the same limits makes the tolerance negative ({after:.2%})."
        )
    within = (
        f"any rise up to {design.tolerance * 100:.6g}% (the tolerance), or " if design.tolerance > 0 else ""
    )
    raise InputError(
        f"{fault} What works is {within}`shift`, which raises the retentions by {design.ratio - 1:.4%} "
        "and moves the limits up one place."
    )
