"""The column headings that pricecore recognises, in several languages, and what each says a column holds."""

import re
import unicodedata
from collections.abc import Mapping

_UTC = re.compile(r"\s*[(\[]?\b(?:utc|gmt)[)\]]?$", re.IGNORECASE)
_UNIT = re.compile(r"(.+?)\s*[(\[]\s*(?:in )?([^()\[\]]{1,12}?)\s*[)\]]")
_LONGEST_HEADING = 200

# The headings for one role, best tier first. The first tier present is used, and two matches in it are ambiguous.
Tiers = tuple[frozenset[str], ...]


def _tiers(*tiers: str) -> Tiers:
    return tuple(frozenset(tier.split()) for tier in tiers)


DATE = _tiers(
    "date datetime timestamp datum fecha tradedate transactiondate pricedate dateandtime",
    "time day data at asof asofdate when opentime createdat executedat observationdate unix unixtime epoch",
)
CLOCK = _tiers("time uhrzeit zeit heure hora")
OPEN = _tiers("open priceopen openprice abertura apertura eroffnung eroffn ouv ouverture")
CLOSE = _tiers("close priceclose closeprice closingprice closelast schlusskurs schluss cloture cierre")
ADJUSTED_CLOSE = _tiers("adjclose adjustedclose")
_ASSETS = "token tokenid asset symbol ticker coin commodity security instrument"
_QUANTITIES = "quantity qty units shares quantitytransacted menge anzahl cantidad"
_CURRENCIES = "currency ccy wahrung devise moneda moeda"

PRICE_ROLES: Mapping[str, Tiers] = {
    "date": DATE,
    "price": (
        CLOSE[0] | _tiers("price rate last lastprice kurs preis prix cours precio preco prezzo")[0],
        *ADJUSTED_CLOSE,
        *_tiers("value"),
    ),
    "token": _tiers(_ASSETS, "pair"),
    "base": _tiers(f"base basetokenid quote quotecurrency {_CURRENCIES}"),
}
AMOUNT_ROLES: Mapping[str, Tiers] = {
    "date": DATE,
    "amount": _tiers(f"amount betrag montant importe {_QUANTITIES}", "balance holding holdings position"),
    "token": _tiers(f"{_ASSETS} {_CURRENCIES}"),
}
# A broker lists a quantity of an asset beside an amount of a currency. The first pair is what is held.
QUANTITY_ROLES: Mapping[str, Tiers] = {"date": DATE, "amount": _tiers(_QUANTITIES), "token": _tiers(_ASSETS)}
# Columns of numbers that are neither assets nor the price, though they can show a file's decimal mark.
OTHER_FIGURES = OPEN[0] | frozenset(
    """high low pricehigh pricelow maxima minima volume vol totalvolume marketcap change var bid ask mid nav
    fee fees total amount quantity dividends count id index year month""".split()  # noqa: SIM905
)
FIGURES = OTHER_FIGURES.union(*PRICE_ROLES["price"], *AMOUNT_ROLES["amount"])
KNOWN = FIGURES.union(*PRICE_ROLES["base"], *AMOUNT_ROLES["token"], *DATE, {"snappedat"})


def heading_key(heading: str) -> str:
    """Normalise a heading for comparison: `Adj. Close` becomes `adjclose`, and `Date (UTC)` becomes `date`."""
    text = unicodedata.normalize("NFKD", _UTC.sub("", heading[:_LONGEST_HEADING])).casefold()
    return "".join(filter(str.isalnum, text))


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its key and its unit, if it has one: `Price (EUR)` gives `price` and `EUR`."""
    match = _UNIT.fullmatch(heading[:_LONGEST_HEADING])
    if match and heading_key(match[1]) in FIGURES:
        return heading_key(match[1]), match[2]
    return heading_key(heading), ""
