"""What the header of an unused column says that it is about. The patterns are matched against whole words."""

from dataclasses import dataclass

ASSUMPTION = "To make an assumption depend on it, give that assumption `by: {header}`."
MAPPED = "If it is {column}, set {key}.columns: {{{column}: {header}}}."
SECOND_LIFE = "A second life needs age_2 or birth_date_2, and sex_2; name their headers under {key}.columns."
SECOND_INSURED = (
    r"coasegurado|(second|2nd|2 nd) (life|insured)|(segund[oa]|2o?) (asegurad[oa]|cabeza|titular)"
    r"|(life|insured|asegurad[oa]|assure|vp) 2"
)
SECOND_PERSON = (
    r"spouses?|partner (age|dob|sex|gender|birth\w*)|conyuge|conjoint|joint|widows?|viud\w+|survivors?|"
    + SECOND_INSURED
)
# Words that leave a header about the policy itself.
OF_POLICY = (
    r"(?:policy|pol|contract|cover|account|record|poliza|contrato|contrat|police|code?|cd|codigo|desc\w*|current"
    r"|actual|flag|ind|is|de|del|du|la|at|a|al|valuation|cierre|date)"
)
STATUS = (
    rf"^(?:{OF_POLICY} )*(?:status|stat|sts|estado|situacion|statut|etat|(?:vertrags|pol|policy)stat(?:us)?)"
    rf"(?: {OF_POLICY})*$|^(?:policy|contract) state$"
)
IN_FORCE = (
    rf"^(?:{OF_POLICY} )*(?:in ?force|active?|activ[oa]|live|vigente|en vigor|actif|en cours|aktiv)"
    rf"(?: {OF_POLICY})*$"
)
EXIT = (
    r"baja|anula\w+|cancel\w*|lapsed?|surrendered|terminat\w+|exit|deceased|fallecid[oa]|dod|defuncion"
    r"|closed|closure|ceased"
    r"|extincion|resiliation|sortie|storno\w*|abgang\w*|todes(datum|tag)|(death|claim|off) date"
    r"|date (of |de |du )?(death|claim|deces|rachat)|(fecha|f|fec) (de )?(fallecimiento|siniestro|rescate)"
)
EXIT_REASON = rf"(motivo|causa|reason|motif)( de| of| for)? ({EXIT})|({EXIT}) (reason|cause)"
CHOOSE_ROWS = "Choose the rows with {key}.where; a policy file may also name it as exit_date or status."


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
    dates: bool = True
    """Whether it matters if they are dates."""


# The first topic that fits a header is taken.
TOPICS = (
    Topic(
        r"smok\w*|smkr?|nonsmoker|tobacco|cigs|cigar\w*|fum[aeo]\w*|taba[cq]\w*|(nicht)?raucher\w*",
        "smoking status",
        ASSUMPTION,
    ),
    Topic(
        r"riders?|ipa|ipt|iap|tpd|adb|ci|disability|invalidez|incapacidad|accident\w*|critical illness"
        r"|enfermedad(es)? graves?|complementari[oa]s?|waiver|exoneracion|doble capital|triple capital"
        r"|ad d|invalidite|ptia|bu|buz|berufsunfahig\w+|unfall\w*",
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
        r"co ?insur\w+|coaseg\w+|(our|own|company) share|share|participacion|cuota propia|nuestra parte"
        r"|co ?assurance|quote part|mitversicherung\w*",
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
        r"loading|recargo|sobreprima|agravacion|agravad[oa]|substandard|rated|rating|mortality|mortalidad"
        r"|surprime|surmortalite|risikozuschlag|ubersterblichkeit",
        "a loading",
        columns=("extra_mortality", "rating"),
        one_is_neutral=True,
    ),
    Topic(
        r"(risk|underwriting|uw|rate|health|occupation(al)?|occ) class|clase (de )?riesgo|preferred",
        "a class of risk",
        ASSUMPTION,
        varies=True,
    ),
    Topic(EXIT_REASON, "an exit", CHOOSE_ROWS, columns=("status", "exit_date"), any_business=True),
    Topic(EXIT, "an exit", CHOOSE_ROWS, any_business=True),
    Topic(
        STATUS,
        "a status",
        "If it is, set {key}.columns: {{status: {header}}}, and explain its codes with status_codes.",
        columns=("status",),
        varies=True,
    ),
    Topic(r"guarantee\w*|garantizados|certain", "a guarantee period", columns=("guarantee",), figures=True),
    Topic(r"defer\w+|diferi\w+|vesting", "a deferral", columns=("deferral",), figures=True),
    Topic(
        r"(premiums?|payments?|paying|pay) (term|period|years)|ppt"
        r"|(anos|plazo|duracion|fin) (de )?(pago|primas?)|premiums? (end|cease|cessation|expiry)"
        r"|beitrags(zahlungs)?dauer",
        "a premium term",
        columns=("premium_term",),
        figures=True,
    ),
    Topic(
        r"frequency|freq|frecuencia|periodicidad|fraccionamiento|^mode$|(pay|prem|billing) mode"
        r"|fractionnement|periodicite|zahl(ungs)?weise",
        "a payment mode",
        columns=("frequency",),
    ),
    Topic(
        r"single premium|prima unica|prime unique|einmalbeitrag",
        "a single premium",
        "If it is, set {key}.columns: {{premium: {header}}}, and give those policies a premium_term of 1.",
        columns=("premium", "premium_instalment"),
        figures=True,
    ),
    Topic(
        r"premiums?|prem|primas?|recibo|primes?|cotisation|\w*beitrag|\w*pramie",
        "a premium",
        columns=("premium", "premium_instalment"),
        figures=True,
        dates=False,
    ),
    Topic(
        r"(remaining|outstanding|unexpired|residual) term|term remaining|plazo (restante|pendiente|residual)"
        r"|restlaufzeit",
        "the term still to run",
        "`term` counts from issue, so give that, or expiry_date or expiry_age.",
        columns=("term", "term_months", "expiry_date", "expiry_age"),
        figures=True,
    ),
    Topic(
        r"term|plazo|expir\w+|maturity|vencimiento|vto|vcto|duree|echeance|laufzeit|ablauf\w*",
        "the end of the cover",
        columns=("term", "term_months", "expiry_date", "expiry_age"),
        figures=True,
    ),
    Topic(
        r"capital|sum (assured|insured)|suma asegurada|benefit|face|outstanding|pension|annuity|renta"
        r"|rente|\w+summe",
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
    r"|vigencia|vigor|transcurrid[oa]s|anualidad|formalizacion|effet|souscription|anciennete|\w*beginn"
    r"|uw|underwriting|cohort|vintage"
)
HARMLESS = (
    r"names?|surname|nombre|apellidos?|address|direccion|domicilio|street|city|ciudad|poblacion|localidad"
    r"|provincia|province|region|country|pais|post ?code|postal|zip|cp|branch|office|oficina|sucursal|agente?"
    r"|agency|agencia|broker|mediador|corredor|e ?mail|correo|phone|telephone|telefono|movil|iban|bank|banco"
    r"|cuenta|account(?! holder| opening)|notes?|comments?|observaciones|comentarios"
    r"|marital|civil|beneficiar\w+|commission|comision"
    r"|(premium|insurance) tax|taxes|impuestos?|consorcio|extract\w*|export\w*|updated?|modifi\w+|created"
    r"|valuation|valoracion|report|cierre|datos|as at|as of|motivo|reason|causa"
    r"|credit rating|notice|preaviso|share class|(estado|situacion) (del )?recibo|at risk|en riesgo"
)
# Whatever else such a header says, its column is judged.
NEVER_HARMLESS = rf"currency|ccy|moneda|divisa|riders?|{SECOND_INSURED}|{EXIT_REASON}|{STATUS}"
IDENTITY = (
    r"nif|dni|nie|n i f|d n i|ssn|nino|curp|rfc|rut|cpf|passport|pasaporte|social security|national insurance"
    r"|(national|tax|taxpayer|fiscal) (id|number|no|code)|identity|identidad|documento"
    r"|id (number|card)|ni (number|no)|tin|cedula|cuit|cuil|nss|nir|securite sociale|steuer ?id"
)
CUSTOMER = (
    r"customer|client|member|cliente|socio|mutualista|policyholder|tomador|(insured|person|life) (no|number)"
)
CURRENCY = r"currency|ccy|moneda|divisa|devise|wahrung"
