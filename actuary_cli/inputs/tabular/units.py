"""The units that a header, or a row of units under it, may state."""

import re
import unicodedata

CURRENCIES = {
    "EUR": r"€|\beur(?:os?)?\b",
    "USD": r"\$|\busd\b|\bd[oó]ll?ar(?:e?s)?\b",
    "GBP": r"£|\bgbp\b",
    "CHF": r"\bchf\b",
    "JPY": r"¥|\bjpy\b",
}
OTHER_CODES = "cad|aud|nzd|sek|nok|dkk|pln|czk|huf|mxn|brl|ars|clp|clf|uyu|cny|hkd|sgd|inr|zar"
CURRENCIES |= {code.upper(): rf"\b{code}\b" for code in OTHER_CODES.split("|")}
MONEY = rf"(?:[€$£]|\b(?:eur(?:os?)?|usd|gbp|chf|jpy|pesos|{OTHER_CODES}))"
MULTIPLES = {
    rf"\b(?:millions?|millones|millionen|mio|meur|musd)\b|\bmm? ?[€$£]|{MONEY} ?m[mn]?\b": 1e6,
    rf"\b(?:thousands?|milliers|tausend|tsd|[kt](?:eur|usd|chf))\b|\ben miles\b|\bmiles(?: de\b|\W*$)"
    rf"|\b(?:k|mil|miles) ?{MONEY}|\bt€|{MONEY} ?k\b|\(k\)|(?<=\w )k$|\b1?000['’]?s\b"
    rf"|(?:{MONEY} ?|(?<!\d)['’]|\(|(?<=[a-z]) )000\b|\b(?:x|in|en) ?1[.,]?000\b": 1e3,
}
A_YEAR = r"(?:p\.? ?a\.?|(?:/|per |por |al )(?:year|yr|annum|a[ñn]o))"
A_MONTH = r"(?:/ ?|\b(?:per|por|al|par|pro) )(?:month|mth|mes|mois|monat)\b|\bp\.?c?\.?m\b"
COUNTS = (
    r"(?:(?:person|life|policy)[- ]?years?|a[ñn]os[- ]persona|number|count|n[º°]|n[uú]m(?:ero|\.)"
    r"|nombre|anzahl|lives|persons|personas)"
)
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
UNITS_A_YEAR = {
    r"months?|mths?|mnths?|mos?|mes|meses|mois|monate?n?|\w+months|meses\w+|\w+meses": 12.0,
    r"quarters|trimestres|quartale": 4.0,
    r"weeks|wks|semanas|semaines|wochen": 365.25 / 7,
    r"days|dias|jours|tagen?": 365.25,
    r"years?|yrs?|anos": 1.0,
}
UNIT = re.compile(
    rf"(?:(?:{A_YEAR}|{COUNTS}|in|en|de|of|per|por|[%‰'.,]|{MONEY}|[kmt](?:€|eur)|(?<=[a-z€$£] )m[mn]?"
    r"|years?|yrs?|a[ñn]os?|ans|jahre|1000s"
    r"|months?|mths?|mes(?:es)?|mois|monate|weeks?|semanas|days?|d[ií]as|thousands?|miles|milliers|tsd|mille|mil"
    r"|millions?|millones|000s|cent|percent|[mhv]/[fm]|[dmya]{1,4}[-/.][dmya]{1,4}[-/.][dmya]{1,4})(?![a-z])\s*"
    r"|[€$£/]\s*|(?<=['€$£ ])000\s*)+",
    re.IGNORECASE,
)


def header_scale(header: str) -> int:
    """What a column's numbers are to be divided by, going by its header."""
    return next((scale for scale, said in SCALES.items() if re.search(said, header, re.IGNORECASE)), 1)


def is_unit(text: str) -> bool:
    return UNIT.fullmatch(text.strip("()[] ")) is not None


def mentions(header: str, pattern: str) -> bool:
    """Whether a pattern matches whole words of a header, in lower case and without accents.

    >>> mentions("CapitalIPA (€)", "ipa"), mentions("Municipal", "ipa")
    (True, False)
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", header)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    return re.search(rf"\b(?:{pattern})\b", re.sub(r"[\W_]+", " ", plain).strip()) is not None


def units_a_year(header: str) -> float | None:
    return next((units for unit, units in UNITS_A_YEAR.items() if mentions(header, unit)), None)


def multiple(text: str) -> float | None:
    """
    >>> [multiple(text) for text in ("Capital (miles de €)", "SA £'000", "EUR m", "Sums over 100,000")]
    [1000.0, 1000.0, 1000000.0, None]
    """
    plain = text.replace("_", " ").lower()
    return next((times for words, times in MULTIPLES.items() if re.search(words, plain)), None)
