"""The columns of a policy file, with their usual English and Spanish headers."""

from datetime import date

from actuary_cli.inputs.tabular.columns import Column, names

HEADERS = {
    "id": "policy, policy id, policy no, policy number, policy ref, pol no, contract, contract id, "
    "contract number, "
    "póliza, id póliza, nº póliza, n póliza, nº de póliza, n de póliza, num póliza, número póliza, número "
    "de póliza",
    "life_id": "insured id, person id, life ref, id asegurado, id persona, nº asegurado, nif asegurado",
    "product": "product name, product code, product type, plan, kind, producto, modalidad, tipo de seguro",
    "sex": "gender, sexo, género",
    "age": "current age, attained age, age at valuation, edad, edad actual, edad actuarial, edad alcanzada",
    "issue_age": "entry age, age at issue, age at entry, underwriting age, edad de entrada, edad entrada, "
    "edad de contratación, edad de emisión, edad inicial",
    "birth_date": "date of birth, dob, birthday, born, fecha de nacimiento, fecha nacimiento, f nacimiento, "
    "fecha nac, f nac, nacimiento",
    "duration": "years in force, duration in force, elapsed years, antigüedad, años transcurridos, años en "
    "vigor",
    "issue_date": "date of issue, start date, inception date, commencement date, effective date, entry date, "
    "policy date, fecha de efecto, fecha efecto, f efecto, efecto, fecha de emisión, fecha emisión, "
    "fecha de inicio, fecha inicio, fecha de alta, fecha alta",
    "sum_insured": "sum assured, face amount, face value, insured amount, amount insured, benefit, death "
    "benefit, capital, capital asegurado, suma asegurada",
    "term": "policy term, term years, plazo, plazo años, plazo del seguro",
    "premium_term": "premium paying term, premium payment term, payment term, plazo de pago, plazo pago, "
    "plazo de primas, años de pago",
    "deferral": "deferment, deferred period, deferral period, diferimiento, años de diferimiento",
    "premium": "annual premium, yearly premium, gross premium, office premium, prima, prima anual, prima "
    "de tarifa, prima comercial",
    "rating": "mortality rating, mortality multiple, rating factor",
    "extra_mortality": "sobremortalidad, extramortalidad",
    "count": "lives, number of lives, number of policies, policy count, número de asegurados, número de "
    "pólizas",
    "state": "",
    "state_duration": "years in state, años en el estado",
}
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
            not_after=valuation_date,
        )
        for name, headers in HEADERS.items()
    ]
