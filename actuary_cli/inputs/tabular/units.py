"""The units that a header, or a row of units under it, may state."""

import re

CURRENCIES = {
    "EUR": r"€|\beur(?:os?)?\b",
    "USD": r"\$|\busd\b|\bd[oó]ll?ar(?:e?s)?\b",
    "GBP": r"£|\bgbp\b",
    "CHF": r"\bchf\b",
    "JPY": r"¥|\bjpy\b",
}
PER = r"(?:\b|_)(?:per|por|pour|je|pro|x|×|/)[\s_-]*"
THOUSAND = r"[\s,.']?000"
SCALES = {
    100_000: rf"{PER}(?:100{THOUSAND}(?!{THOUSAND})|100k|cien mil)|\b100{THOUSAND}\s*[*×·]?\s*q",
    10_000: rf"{PER}10{THOUSAND}(?!{THOUSAND})|\b10{THOUSAND}\s*[*×·]?\s*q",
    1000: rf"‰|per[ _-]?(?:mille|1,?000(?!\d)|thousand)|por[ _]mil|promille|pour mille"
    rf"|{PER}1{THOUSAND}(?!\d|{THOUSAND})|\b1{THOUSAND}[\s_]*[*×·]?\s*q",
    # The sign in "loaded by 34%" belongs to that figure.
    100: r"(?<!\d)(?<!\b\d )(?<!\b\d\d )%|per[ _]?cent|por ciento",
}
MONTHS = re.compile(r"(?<![a-z])(?:months?|mths?|mes(?:es)?|mois|monate?n?)(?![a-z])", re.IGNORECASE)
UNIT = re.compile(
    r"(?:(?:in|en|de|of|per|por|[€$£%‰/'.,]|eur|euros?|usd|gbp|chf|[km](?:€|eur)|years?|yrs?|a[ñn]os?"
    r"|months?|mths?|mes(?:es)?|weeks?|semanas|days?|d[ií]as|thousands?|miles|mille|mil|millions?|millones"
    r"|000s|cent|percent|[mhv]/[fm]|[dmya]{1,4}[-/.][dmya]{1,4}[-/.][dmya]{1,4})(?![a-z])\s*"
    r"|(?<=['€$£])000\s*)+",
    re.IGNORECASE,
)


def header_scale(header: str) -> int:
    """What a column's numbers are to be divided by, going by its header."""
    return next((scale for scale, said in SCALES.items() if re.search(said, header, re.IGNORECASE)), 1)


def is_unit(text: str) -> bool:
    return UNIT.fullmatch(text.strip("()[] ")) is not None
