"""The names of the months, whole or cut short, in the languages that pricecore reads."""

import re
from collections.abc import Callable, Iterable

# English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian. No two languages clash on a name.
_MONTH_NAMES = """
    january januar jänner janvier enero janeiro gennaio januari
    february februar février febrero fevereiro febbraio februari
    march märz mrz mars marzo março maart mrt marts
    april avril abril aprile
    may mai mayo maio maggio mei maj
    june juni juin junio junho giugno
    july juli juillet julio julho luglio
    august augusti août agosto augustus
    september septembre septiembre setembro settembre
    october oktober octobre octubre outubro ottobre
    november novembre noviembre novembro
    december dezember décembre diciembre dezembro dicembre desember"""
_POLISH_NAMES = """stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada
    grudnia"""


def _spellings(months: Iterable[str]) -> dict[str, int]:
    return {
        name[:length]: month
        for month, names in enumerate(months, 1)
        for name in names.split()
        for length in (3, 4, len(name))
        if name[:length] != "jui"  # Both juin and juillet.
    }


_WESTERN = _spellings(_MONTH_NAMES.strip().splitlines())
_POLISH = _spellings(_POLISH_NAMES.split())
# In Croatian these are each a month earlier.
_ALSO_CROATIAN = {"lip", "lis", "list", "listopada"}
_ONLY_POLISH = _POLISH.keys() - _WESTERN.keys() - _ALSO_CROATIAN
_WORD = re.compile(r"[^\W\d_]+")


def month_number(name: str, is_polish: Callable[[], bool]) -> int | None:
    """The month, from 1, that a lower-case name means, or None. `is_polish` is asked about a doubtful name."""
    if name in _ALSO_CROATIAN and not is_polish():
        return None
    return _WESTERN.get(name) or _POLISH.get(name)


def has_polish_month(cells: Iterable[str]) -> bool:
    return any(word in _ONLY_POLISH for cell in cells for word in _WORD.findall(cell.lower()))
