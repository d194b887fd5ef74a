"""The names that one region goes by, in different years' workbooks and in users' own."""

from cocogrid.tables.headings import plain_name

_SYNONYMS = (
    "euro, eur, euro area, eurozone, euro zone",
    "united states, united states of america, us, usa, u s, usd",
    "united kingdom, uk, u k, great britain, gbp, sterling",
    "switzerland, swiss, chf",
    "czechia, czech republic, czk",
    "turkey, türkiye, turkiye",
    "south korea, korea south, korea, korea republic of, krw",
    "slovakia, slovak republic",
    "russia, russian federation",
    "netherlands, the netherlands",
    "japan, jpy",
    "china, cny",
    "canada, cad",
    "australia, aud",
    "sweden, sek",
    "norway, nok",
    "denmark, dkk",
    "poland, pln",
    "hungary, huf",
    "hong kong, hkd",
    "singapore, sgd",
)
_GROUPS = [tuple(map(plain_name, group.split(","))) for group in _SYNONYMS]
_GROUP_OF = {name: group for group in _GROUPS for name in group}


def _spellings(region: str) -> tuple[str, ...]:
    """`Ireland, Republic of` is also `Ireland`."""
    whole, short = plain_name(region), plain_name(region.partition(",")[0])
    return (whole, *_GROUP_OF.get(whole, ()), short, *_GROUP_OF.get(short, ()))


def is_same(text: str, region: str) -> bool:
    return bool(set(_spellings(text)) & set(_spellings(region)) - {""})


def is_known(text: str) -> bool:
    return plain_name(text) in _GROUP_OF


def mentions(text: str, region: str) -> bool:
    return any(name and f"_{name}_" in f"_{plain_name(text)}_" for name in _spellings(region))
