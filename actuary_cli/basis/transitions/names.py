"""What the usual English and Spanish names of states say about them."""

import re


def _named(beginnings: str) -> re.Pattern[str]:
    """Matches a name in which a word begins in one of these ways."""
    return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(beginnings.split())})", re.IGNORECASE)


DEATH_NAMES = _named("dead death died deceas muert fallec defunc")
LAPSE_NAMES = _named("laps surrender withdr cancel discontinu paid.?up anula rescat ca[ií]da reducid")
ILLNESS_NAMES = _named("sick ill disab inval[ií]d incapac enferm depend[ei] care claim cancer critical ci$")
HEALTH_NAMES = _named("health recover cured remission active well able sano activ[oa] recuper curad")
RETIREMENT_NAMES = _named("retire jubila")
