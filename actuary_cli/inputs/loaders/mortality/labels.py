"""What the words over a column of a mortality table say about it, in the languages of the publishers."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import lru_cache
from typing import Literal, TypeAlias

from actuary_cli.inputs.limits import YEARS
from actuary_cli.inputs.tabular.columns import REMARK, names
from actuary_cli.inputs.tabular.sexes import BOTH_SEXES, FEMALE, MALE
from actuary_cli.inputs.wording import folded

Sex: TypeAlias = Literal["male", "female", "both", "m"]
"""A bare M is whichever sex the other column is not."""

ENTRY_AGE = set(
    map(folded, names("entry age, issue age, iss age, select age, age at entry, edad de entrada"))
)
ATTAINED_AGE = set(map(folded, names("attained age, att age, edad alcanzada")))
AGE = re.compile(
    r"(exact|completed|vollendetes)?(ages?|edad(es)?|alter|eta|idade|leeftijd|alder|wiek)"
    r"(exact[ao]?|revolu|simple|interval|cumplida|actuarial|(at)?(last|nearest|next)(birthday)?|[ln]b)?x?y?"
    r"((in|en)?(completed|vollendeten)?(years?|anos|jahren?|annees))?"
    r"(calendaryear|yearofbirth|cohort|duration)?|x?y|x|a[ln]b|rowcolumn"
)
UNDER_ONE = (
    r"(?:<|under|unter|below|less than|menos de|menor(?:es)? de|moins d[e'’]|y_lt) ?(?:1|one|una?|einem)"
    r"(?: (?:years?|años?|ans?|jahr))?"
)
BEFORE_AGE = r"(?:age[\s_]*|y(?:_ge)?|>= ?|≥ ?)"
AFTER_AGE = (
    r"\s*(?:años?|years?|jahre?|ans?|anni|anos?|jaar)?\s*"
    r"(?:\+|[-–]\s*\d+|(?:y|o|and|or|und|et|ou|&) (?:más|over|older|above|more|mehr|älter|plus|\+))?"
    r"(?: años?| years?)?\s*[*†]*"
)
INDEXES = {
    "sex": names("sex, gender, sexo, sexe, geschlecht"),
    "year": names("year, calendar year, time period, año, ejercicio, année, jahr, kalenderjahr, year age"),
    "birth_year": names(
        "birth year, cohort, year of birth, generación, año de nacimiento, génération, année de naissance, "
        "geburtsjahr, jahrgang, geburtsjahrgang, yob, born, birth cohort, cohorte"
    ),
}
BIRTH = re.compile(
    r"years? of birth|birth ?(year|cohort)s?\b|\b(born|yob|nacid[oa]s|nee?s? en|geboren\w*)\b"
    r"|anos? (de )?nacim|annees? de naiss|geburtsjahr|jahrgang|anno di nascita|geboortejaar"
)
BY_BIRTH = re.compile(
    rf"{BIRTH.pattern}|\bcohorte?s?\b(?! (effect|life expect|expect))|\bgenera[tc]ion(e?s)?\b"
)
BY_CALENDAR = re.compile(
    r"calendar|\bperiod|kalenderjahr|ano natural|annee civile|du moment|projection year"
    r"|(ano de|annee de|year of) pro[jy]ec[ct]ion"
)
CENTRAL = re.compile(
    r"\bcentral (death |mortality )?rates?|\bm[xy]\b|death rates (period|cohort) \d|tasas? central"
    r"|taux centra|\bsterberaten?\b|per person years?"
)
OTHER_FIGURES = re.compile(
    r"forces? of mortality|fuerza de mortalidad|survival probabilit|probabilit\w+ of surviv"
    r"|probabilidad(es)? de superviv|^(mortality )?improvement (scale|rates|factors)|^life expectanc"
)

# The first that matches a label decides. A symbol outweighs the prose around it.
MEASURES = [
    ("lambda", r"^(lambda|λ) ?[xy]?$|^(improvement|mejora)$"),
    ("trend", r"\b(trend\w*|aa[xy]?|improvements?|mejoras?|lam[bd]\w*|λ[xy]?)\b"),
    (
        "other",
        r"\b(crude|fitted|raw|observed|observad[ao]s?|brut[aoe]s?|lower|upper|error|se|mu ?x?|μx?|force)\b",
    ),
    ("qx", r"\bn?q[xy]\b|^q$"),
    (
        "mx",
        r"\bn?mx\b|^my$|\bcentral (death |mortality )?rates?\b|\btasas? central(es)?\b|\btaux centra(l|ux)\b"
        r"|\bsterberaten?\b",
    ),
    ("lx", r"\b(l[xy]|sx)\b|^l$"),
    ("other", r"\b[adept][xy]\b|expect|esperan|erwartung|uberlebenswahr|probabilit\w+ of surviv|\bdeaths\b"),
    (
        "qx",
        r"\b(death probabilit\w+|probabilit\w+ (of|de|di) (death|dying|deces|morte)"
        r"|sterbewahrscheinlichkeit\w*|sterblichkeit|quotients?|riesgo de muerte"
        r"|probabilidad(es)? de (muerte|fallecimiento)|sterftekans\w*)\b",
    ),
    (
        "lx",
        r"\b(survivors|surviving|supervivientes|survivante?s|uberlebende|sopravviventi|number of lives)\b",
    ),
    ("rate", r"^((death|mortality) ?)?rates?$|^(mortality|tasa|mortalidad)$"),
    # Statistical offices mean a central rate by it, so it serves only where there is nothing better.
    ("tasa", r"^(tasas?|taux) mortali(dad|te)$"),
]
# Words that leave a column's meaning as it is.
FILLER = re.compile(
    r"\d+|per|por|pour|je|in|en|mille|mil|cent|percent|thousand|promille|sexe?s?|sexos?|lives|years?|born|cohort"
    r"|of|de|birth|ano|nacimiento|genera[tc]ion|geburtsjahr|jahrgang|calendar|ziffer|anzahl|jahre"
    r"|yob|nacidos|a[ln]b"
)
SYMBOL = re.compile(
    r"(?<![A-Za-z])([A-Za-z])(?:\s*[(\[{]\s*([xy])(?:\s*[,;]\s*x\s*\+\s*1)?\s*[)\]}]|[_ ]([xy])\b)"
)
SEX_WORDS = "|".join(sorted(MALE | FEMALE | {"m"}))
GLUED = re.compile(rf"(qx|lx|mx|q|l|lambda|rate)({SEX_WORDS})|({SEX_WORDS})(qx|lx|mx|lambda|rate)")
DURATION = re.compile(r"(?:(?:duration|dur|select|year)(?=\d)|(?=\d)|q\[x(?:-\d+)?\]\+?)(\d{0,2})")
ULTIMATE = re.compile(r"ult\.?|ultimate|(?:durations?|dur)?\d+\+|q[({]?x\+\d+[)}]?")


class Fitness(IntEnum):
    """How good a source of death rates a column is. The least is the best."""

    NAMED = 0
    QX = 1
    RATE = 2
    BARE = 3
    """Its label gives only a sex, a year or a duration."""
    QUALIFIED = 4
    """Death rates of some kind, such as those of smokers."""
    SURVIVORS = 5
    QUALIFIED_SURVIVORS = 6
    CENTRAL = 7
    LOOKALIKE = 8
    """Only its values suggest death rates, so it is never read unless the user names it."""


PLAIN_FITNESS = {"qx": Fitness.QX, "rate": Fitness.RATE, None: Fitness.BARE, "lx": Fitness.SURVIVORS}
QUALIFIED_FITNESS: dict[str | None, Fitness] = {"qx": Fitness.QUALIFIED, "lx": Fitness.QUALIFIED_SURVIVORS}


@dataclass(frozen=True)
class Meaning:
    measure: str | None = None
    """One of `MEASURES`, `reduction`, `lookalike`, `unknown`, or None where the label names none."""
    qualifier: str = ""
    """The words that are not understood."""
    sex: Sex | None = None
    letter: str | None = None
    """The x or y of its symbol. On the Continent, x is a man's age and y a woman's."""
    year: int | None = None
    duration: int | None = None
    ultimate: bool = False

    @property
    def fitness(self) -> Fitness | None:
        if self.measure in ("mx", "tasa"):
            return Fitness.CENTRAL
        if self.measure == "lookalike":
            return Fitness.LOOKALIKE
        return (QUALIFIED_FITNESS if self.qualifier else PLAIN_FITNESS).get(self.measure)


def words(text: str) -> list[str]:
    """In lower case and without accents. q(x) becomes qx, and qx2001M three words."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", SYMBOL.sub(r"\1\2\3 ", text)).casefold()
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", text):
        glued = GLUED.fullmatch(word)
        found += filter(None, glued.groups()) if glued else [word]
    return found


def says(pattern: re.Pattern[str], text: str) -> bool:
    return pattern.search(" ".join(words(text))) is not None


@lru_cache(maxsize=4096)
def is_age_label(text: str) -> bool:
    """In the corner of a table, it may share its cell with the name of the other axis."""
    axes = re.split(r"[/\\|]", REMARK.sub("", text))
    label = folded("".join(axes[:1] if len(axes) == 2 and index_named(axes[1]) else axes))
    return label in ENTRY_AGE or label in ATTAINED_AGE or AGE.fullmatch(label) is not None


def index_named(label: str) -> str | None:
    return next((name for name, known in INDEXES.items() if folded(label) in map(folded, known)), None)


def sex_in(text: str) -> Sex | None:
    """A single letter stands for a sex only in a short label."""
    every = words(text)
    said = {word for word in every if len(word) > 1 or len(every) <= 5}
    if said & MALE and said & FEMALE:
        return "both"
    kinds: list[tuple[Sex, set[str]]] = [
        ("male", MALE),
        ("female", FEMALE),
        ("m", {"m"}),
        ("both", BOTH_SEXES),
    ]
    return next((sex for sex, known in kinds if said & known), None)


def meaning(labels: Sequence[str]) -> Meaning:
    """From a column's labels, top to bottom. The lowest has the last word, and banners fill in the rest."""
    own, *banners = map(_label, reversed(labels or [""]))
    for banner in banners:
        measure = own.measure or (banner.measure if banner.measure != "rate" or not own.qualifier else None)
        own = replace(
            own,
            measure=measure,
            qualifier=f"{banner.qualifier} {own.qualifier}".strip()
            if measure != own.measure
            else own.qualifier,
            sex=own.sex or banner.sex,
            letter=own.letter or banner.letter,
            year=own.year or (None if banner.qualifier else banner.year),
        )
    placed = own.sex or own.year or own.duration is not None or own.ultimate
    return own if own.measure or (placed and not own.qualifier) else replace(own, measure="unknown")


@lru_cache(maxsize=4096)
def _label(text: str) -> Meaning:
    compact = re.sub(r"[\s_]", "", REMARK.sub("", text).lower())
    if duration := DURATION.fullmatch(compact):
        return Meaning(duration=int(duration[1] or 0))
    if ULTIMATE.fullmatch(compact):
        return Meaning(ultimate=True)
    every = words(text)
    years = [int(word) for word in every if word.isdecimal() and int(word) in YEARS]
    whole = " ".join(word for word in every if word not in MALE | FEMALE | BOTH_SEXES | {"m"})
    rest = " ".join(word for word in whole.split() if not FILLER.fullmatch(word))
    found = ((name, re.search(said, rest) or re.search(said, whole)) for name, said in MEASURES)
    measure, match = next(((name, match) for name, match in found if match), (None, None))
    letter = re.search(r"\b(?:q|l|m|aa|lambda ?|λ)([xy])\b", rest)
    qualifier = " ".join(word for word in rest.split() if not match or word not in match[0].split())
    # Beside lx, Lx is the years lived and Sx a commutation function.
    if measure == "lx" and re.search(r"(?<![A-Za-z])[LS][(_]?x", text):
        qualifier += "capital"
    year = years[0] if len(years) == 1 else None
    return Meaning(measure, qualifier, sex_in(text), letter[1] if letter else None, year)
