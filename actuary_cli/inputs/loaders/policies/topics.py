"""What the header of an unused column says that it is about. The patterns are matched against whole words."""

import re
import unicodedata
from dataclasses import dataclass

ASSUMPTION = "To make an assumption depend on it, give that assumption `by: {header}`."
MAPPED = "If it is {column}, set {key}.columns: {{{column}: {header}}}."
SECOND_LIFE = "A second life needs age_2 or birth_date_2, and sex_2; name their headers under {key}.columns."
SECOND_PERSON = (
    r"spouses?|partner (age|dob|sex|gender|birth\w*)|conyuge|coasegurado|joint|widows?|viud\w+"
    r"|survivors?|(second|2nd) (life|insured)"
    r"|(segund[oa]|2o?) (asegurad[oa]|cabeza|titular)|(life|insured|asegurad[oa]) 2"
)


@dataclass(frozen=True)
class Topic:
    pattern: str
    what: str
    """Completes "looks like ..."."""
    advice: str = MAPPED
    columns: tuple[str, ...] = ()
    """Our columns on this subject. Where the file has one of them, another header is harmless."""
    unless: tuple[str, ...] = ()
    """Settled columns that make it harmless in the same way, wherever their values came from."""
    one_is_neutral: bool = False
    """Whether 1 or 100% says that nothing is to be done."""
    varies: bool = False
    """Whether it matters only if it differs between the rows, since a setting can hold a single value."""
    any_business: bool = False
    """Whether it matters to a treaty run by groups too."""
    figures: bool = False
    """Whether it matters only if its cells are numbers or dates."""


# The first topic that fits a header is taken.
TOPICS = (
    Topic(r"smok\w*|nonsmoker|tobacco|fum[ao]\w*|taba[cq]\w+", "smoking status", ASSUMPTION),
    Topic(
        r"riders?|ipa|ipt|iap|tpd|adb|ci|disability|invalidez|incapacidad|accident\w*|critical illness"
        r"|enfermedad(es)? graves?|complementari[oa]s?|waiver|exoneracion|doble capital|triple capital",
        "a rider",
        "To value it, give the product `riders`, where `sum: {{column: {header}}}` reads a column of sums.",
    ),
    Topic(r"reversi\w+|viudedad", "a reversion", columns=("reversion",)),
    Topic(
        SECOND_PERSON,
        "a second insured",
        SECOND_LIFE,
        unless=("age_2",),
    ),
    Topic(
        r"co ?insur\w+|coaseg\w+|(our|own|company) share|share|participacion|cuota propia|nuestra parte",
        "a share in coinsurance",
        "Every sum and premium is valued in full; give the insurer's own share of them.",
        any_business=True,
        one_is_neutral=True,
    ),
    Topic(
        r"ceded|cedid[oa]|cesion|reinsured|reasegurad[oa]|facultativ[eo]",
        "reinsurance already placed",
        "Only `treaties` cede anything; a treaty's `where` can select on this column.",
    ),
    Topic(
        r"index(ation|ed|acion)|escalation|revalori[sz]\w+|growth|crecimiento|increase|incremento",
        "a growth of the benefit",
        "Growth is a key of the product, so give each rate a product of its own.",
        varies=True,
    ),
    Topic(
        r"interest|interes|(technical|guaranteed|loan) rate|tipo (tecnico|garantizado)",
        "a rate of interest",
        "Interest is set by `basis` and `loan_interest`, so give each rate a product of its own.",
        varies=True,
        figures=True,
    ),
    Topic(r"bonus(es)?|beneficios|pb", "bonuses", "Only the benefit that is read is valued.", figures=True),
    Topic(r"flat extra|extraprima|extra premium", "an extra premium", columns=("flat_extra",), figures=True),
    Topic(
        r"loading|recargo|sobreprima|agravacion|agravad[oa]|substandard|rated|rating|mortality|mortalidad",
        "a loading",
        columns=("extra_mortality", "rating"),
        one_is_neutral=True,
    ),
    Topic(
        r"(risk|underwriting|uw|rate|health) class|clase (de )?riesgo|preferred",
        "a class of risk",
        ASSUMPTION,
        varies=True,
    ),
    Topic(
        r"baja|anula\w+|cancel\w*|lapsed?|surrendered|terminat\w+|exit|deceased|fallecid[oa]|dod|defuncion"
        r"|date of death|death date|(fecha|f|fec) (de )?(fallecimiento|siniestro|rescate)",
        "an exit",
        "Choose the rows with {key}.where; a policy file may also name it as exit_date or status.",
        any_business=True,
    ),
    Topic(r"guarantee\w*|garantizados|certain", "a guarantee period", columns=("guarantee",), figures=True),
    Topic(r"defer\w+|diferi\w+|vesting", "a deferral", columns=("deferral",), figures=True),
    Topic(
        r"(premiums?|payments?|paying|pay) (term|period|years)|ppt"
        r"|(anos|plazo|duracion) (de )?(pago|primas?)",
        "a premium term",
        columns=("premium_term",),
        figures=True,
    ),
    Topic(
        r"frequency|freq|frecuencia|periodicidad|fraccionamiento", "a payment mode", columns=("frequency",)
    ),
    Topic(
        r"premiums?|prem|primas?|recibo", "a premium", columns=("premium", "premium_instalment"), figures=True
    ),
    Topic(
        r"term|plazo|expir\w+|maturity|vencimiento|vto|vcto",
        "the end of the cover",
        columns=("term", "term_months", "expiry_date", "expiry_age"),
        figures=True,
    ),
    Topic(
        r"capital|sum (assured|insured)|suma asegurada|benefit|face|outstanding|pension|annuity|renta",
        "a benefit",
        "If it is the benefit, name it under {key}.columns as sum_insured or current_sum; if it is a "
        "further cover, give the product `riders`.",
        figures=True,
    ),
    Topic(
        r"count|(no|num|number) (of |de )?(policies|lives|polizas|asegurados)",
        "a number of lives",
        columns=("count",),
        one_is_neutral=True,
        figures=True,
    ),
)
START = (
    r"issued?|start\w*|inception|commence\w*|effective|entry|in ?force|elapsed|durat\w+|dur"
    r"|policy (year|month)s?|inicio|efecto|emision|alta|contratacion|antiguedad"
    r"|vigencia|vigor|transcurrid[oa]s|anualidad|formalizacion"
)
HARMLESS = (
    r"names?|surname|nombre|apellidos?|address|direccion|domicilio|street|city|ciudad|poblacion|localidad"
    r"|provincia|province|region|country|pais|post ?code|postal|zip|cp|branch|oficina|sucursal|agente?|agency"
    r"|agencia|broker|mediador|corredor|e ?mail|correo|phone|telephone|telefono|movil|iban|bank|banco|cuenta"
    r"|account|notes?|comments?|observaciones|comentarios|marital|civil|beneficiar\w+|commission|comision"
    r"|(premium|insurance) tax|taxes|impuestos?|consorcio|extract\w*|export\w*|updated?|modifi\w+|created"
    r"|valuation|valoracion|report|cierre|datos|as at|as of|motivo|reason|causa"
    r"|credit rating|notice|preaviso|share class|(estado|situacion) (del )?recibo"
)
IDENTITY = (
    r"nif|dni|nie|n i f|d n i|ssn|nino|curp|rfc|rut|cpf|passport|pasaporte|social security|national insurance"
    r"|(national|tax|taxpayer|fiscal) (id|number|no|code)|identity|identidad|documento"
    r"|id (number|card)|ni (number|no)"
)
CUSTOMER = (
    r"customer|client|member|cliente|socio|mutualista|policyholder|tomador|(insured|person|life) (no|number)"
)
CURRENCY = r"currency|ccy|moneda|divisa"


def mentions(header: str, pattern: str) -> bool:
    """
    >>> mentions("CapitalIPA (€)", "ipa"), mentions("Municipal", "ipa")
    (True, False)
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", header)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    return re.search(rf"\b(?:{pattern})\b", re.sub(r"[\W_]+", " ", plain)) is not None
