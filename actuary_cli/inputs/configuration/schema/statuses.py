"""The words by which administration systems say whether a policy is in force."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator

from actuary_cli.inputs.wording import folded

Status: TypeAlias = Literal["in-force", "lapsed", "claim", "expired"]

# In these lists @ stands for both endings of a Spanish adjective.
PAID_UP_WORDS = "paid up, reduced paid up, fully paid, reducid@, saldad@, liberad@"
WORDS: Mapping[Status, str] = {
    "in-force": "in force, if, active, live, current, premium paying, in payment, in deferment, deferred, "
    "reinstated, renewed, issued, en vigor, vigor, vigente, activ@, en activo, viv@, alta, de alta, "
    f"en cartera, en curso, en pago, diferid@, rehabilitad@, renovad@, emitid@, {PAID_UP_WORDS}",
    "lapsed": "lapse, surrender, surrendered, cancelled, canceled, cancellation, terminated, inactive, void, "
    "voided, withdrawn, not taken up, ntu, not in force, out of force, out, exit, exited, left, closed, "
    "forfeited, rescinded, anulad@, anulación, cancelad@, cancelación, rescatad@, rescate, rescate total, "
    "baja, de baja, caíd@, rescindid@, inactiv@, extinguid@, no vigente, no renovad@, anulada por impago, "
    "baja por impago, baja voluntaria",
    "claim": "death, dead, died, deceased, death claim, claimed, claim paid, siniestro, siniestrad@, "
    "fallecid@, fallecimiento, defunción, muerte, baja por fallecimiento, baja por siniestro",
    "expired": "expiry, matured, maturity, ended, vencid@, vencimiento, expirad@, caducad@, finalizad@, "
    "terminad@",
}


def _spellings(words: str) -> set[str]:
    return {folded(word.replace("@", ending)) for word in words.split(",") for ending in "ao"}


STATUSES = {word: status for status, words in WORDS.items() for word in _spellings(f"{status},{words}")}
PAID_UP = _spellings(PAID_UP_WORDS)

StatusWord = Annotated[Status, BeforeValidator(lambda word: STATUSES.get(folded(str(word)), word))]
