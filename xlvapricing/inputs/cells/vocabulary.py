"""The words by which publishers head their columns, in the languages of the main markets."""

import functools
import re
import unicodedata
from typing import Any

SEXES = {
    word: sex
    for sex, names in {
        "male": "m male males man men masculine manner maenner mannlich maennlich mann homme hommes h "
        "masculin hombre hombres varones maschi uomini mannen homens masculino",
        "female": "f female females woman women feminine frauen frau weiblich w femme femmes feminin "
        "mujer mujeres femmine donne vrouwen v mulheres feminino femenino kvinnor",
        "total": "t total both persons unisex all insgesamt gesamt ensemble ambos totale totaal",
    }.items()
    for word in names.split()
}
_QUALIFIERS = frozenset(
    {"in", "en", "of", "the", "per", "pro", "pour", "cent", "percent", "pct", "mille", "thousand"}
    | {"1000", "100000", "000", "bp", "bps", "pa", "usd", "eur", "gbp", "zar"}
)
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")


def words(text: Any) -> list[str]:
    """Without case, accents or punctuation."""
    plain = unicodedata.normalize("NFKD", str(text).casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in plain if not unicodedata.combining(c)))


def squash(text: Any) -> str:
    return "".join(words(text))


def sex_in(text: str, letters: bool = True) -> str | None:
    """The one sex that a text names. A lone letter counts only with `letters`, as in a heading."""
    found = words(text)
    named = {SEXES[word] for word in found if word in SEXES and len(word) > 1}
    if letters and not named:
        named = {SEXES[word] for word in found if word in SEXES and word != "t"}
    if {"male", "female"} <= named:
        return None
    return min(named, default=None)  # "all males" are male


@functools.lru_cache(maxsize=4096)
def _spellings(heading: str) -> tuple[str, ...]:
    """As it is; without units; without a sex; what its brackets hold; without a footnote's letter."""
    bare = [word for word in words(_BRACKETS.sub(" ", heading)) if word not in _QUALIFIERS]
    sexless = [word for word in bare if word not in SEXES]
    return (
        squash(heading),
        "".join(bare),
        "".join(sexless),
        *map(squash, _BRACKETS.findall(heading)),
        "".join(sexless[:-1]) if len(sexless) > 2 and sexless[-1] in "abcde" else "",
    )


class Vocabulary:
    """For each role that a column can have, its headings, with the best first."""

    def __init__(self, **headings: str) -> None:
        self.roles = tuple(headings)
        self._meanings = {
            squash(name): (role, rank)
            for role, names in headings.items()
            for rank, name in enumerate(names.split())
        }

    def meaning(self, heading: Any) -> tuple[str, int] | None:
        """The role, and a rank that is lower for a better heading."""
        if not isinstance(heading, str) or len(heading) > 120:
            return None
        for looseness, spelling in enumerate(_spellings(heading)):
            if spelling in self._meanings:
                role, rank = self._meanings[spelling]
                return role, rank + 100 * looseness
        return None

    def exactly(self, squashed: str) -> tuple[str, int] | None:
        return self._meanings.get(squashed)

    def has(self, heading: str) -> bool:
        """Whether it is a heading just as it stands."""
        return squash(heading) in self._meanings


DATE = (
    "date datum fecha data trade_date quote_date observation_date valuation_date as_of_date as_of "
    "business_date pricing_date effective_date time_period datetime timestamp stichtag handelstag"
)
DATE_PARTS = {
    "year": "year jahr annee ano anno",
    "month": "month monat mois mes",
    "day": "day tag jour dia",
}
SEX = "sex gender geschlecht sexe sexo sesso geslacht"
AGE = "age alter edad eta idade leeftijd alder attained_age age_years current_age"
COUNTRY = "country currency ccy geo land pays pais region"
YEARS = (
    "term_years tenor_years maturity_years years_to_maturity time_to_maturity time_to_expiry ttm "
    "years yrs t jahre"
)
MATURITY = "maturity laufzeit restlaufzeit falligkeit echeance maturite plazo vencimiento scadenza looptijd"
