"""The columns of a policy file, with their usual English and Spanish headers."""

from datetime import date, timedelta

from actuary_cli.inputs.tabular.columns import Column, names

HEADERS = {
    "id": "policy, policy id, policy number, policy ref, pol no, contract, contract id, contract number, "
    "póliza, id póliza, número de póliza",
    "life_id": "insured id, person id, life ref, id asegurado, id persona, nº asegurado, nif asegurado",
    "product": "product name, product code, product type, plan, kind, producto, modalidad, tipo de seguro",
    "sex": "gender, sexo, género, sexo del asegurado",
    "age": "current age, attained age, age at valuation, edad, edad actual, edad actuarial, edad alcanzada, "
    "edad del asegurado",
    "issue_age": "entry age, age at issue, age at entry, underwriting age, edad de entrada, "
    "edad de contratación, edad de emisión, edad inicial",
    "birth_date": "date of birth, dob, birthday, born, fecha de nacimiento, fecha nacim, fecha nac, "
    "nacimiento",
    "duration": "years in force, duration in force, elapsed years, antigüedad, años transcurridos, "
    "años en vigor",
    "issue_date": "date of issue, start date, inception date, commencement date, effective date, entry date, "
    "policy date, fecha de efecto, efecto, fecha de inicio, fecha de alta",
    "sum_insured": "sum assured, face amount, face value, insured amount, amount insured, benefit, "
    "death benefit, capital, capital asegurado, suma asegurada",
    "term": "policy term, term years, plazo, plazo años, plazo del seguro",
    "premium_term": "premium paying term, premium payment term, payment term, plazo de pago, "
    "plazo de primas, plazo de pago de primas, años de pago, años de prima",
    "deferral": "deferment, deferred period, deferral period, diferimiento, años de diferimiento",
    "premium": "annual premium, yearly premium, annualised premium, annualized premium, gross premium, "
    "office premium, prima, prima anual, prima anualizada, prima de tarifa, prima comercial",
    "rating": "mortality rating, mortality multiple, rating factor",
    "extra_mortality": "sobremortalidad, extramortalidad",
    "count": "lives, number of lives, number of policies, policy count, número de asegurados, "
    "número de pólizas",
    "state": "",
    "state_duration": "years in state, años en el estado",
}
FALLBACKS = {
    "id": "código de póliza",
    "product": "plan code, plan type, tipo de producto, código de producto",
    "issue_date": "policy start date, policy issue date, risk commencement date, fecha de emisión, "
    "fecha de contratación",
    "sum_insured": "capital de fallecimiento",
}
# Headers that mean different things in different offices, and so are never guessed at.
YEARS = ("duración", "It could be term or duration; to use it, name it under `columns`.")
LOADING = ("recargo, sobreprima, loading, em", "If it is rating or extra_mortality, name it under `columns`.")
EXPIRY = (
    "vencimiento, fecha de vencimiento, fecha vto, fecha de fin, expiry date, maturity date, end date",
    "A cover ends as its `term` says, in years from issue.",
)
LOOKALIKES = {"term": (YEARS, EXPIRY), "duration": (YEARS,), "extra_mortality": (LOADING,)}
RATING_MEND = "write a multiple, as in rating 1.5, or an addition, as in extra_mortality 50%"
# So that 01/01/26 is not taken for 1926 at the end of 2025.
ISSUED_AHEAD = timedelta(days=365)
TEXT = ("id", "life_id", "product", "sex", "state")
WHOLE = ("age", "issue_age", "duration", "term", "premium_term", "deferral", "count")
DATES = ("birth_date", "issue_date")


def policy_columns(valuation_date: date | None) -> list[Column]:
    """None is required of the file itself, since defaults may supply it."""
    return [
        Column(
            name,
            "text" if name in TEXT else "whole" if name in WHOLE else "date" if name in DATES else "number",
            names(headers) if headers else (),
            required=False,
            units=name == "extra_mortality",
            unit_mend=RATING_MEND if name == "rating" else None,
            fallbacks=names(FALLBACKS[name]) if name in FALLBACKS else (),
            lookalikes=LOOKALIKES.get(name, ()),
            not_after=valuation_date + ISSUED_AHEAD
            if valuation_date and name == "issue_date"
            else valuation_date,
        )
        for name, headers in HEADERS.items()
    ]
