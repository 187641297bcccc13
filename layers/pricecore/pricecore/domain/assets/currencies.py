"""Facts about currencies: which ones the ECB and exchanges quote, minor units, and signs such as `$`."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from pricecore.domain.assets.publishers import ECB
from pricecore.domain.days import Days
from pricecore.domain.decimals import MONEY, ONE
from pricecore.domain.instants import Millis, start_of_day

# Every currency that has had a euro reference rate, retired ones included.
ECB_CURRENCIES = frozenset(
    """AUD BGN BRL CAD CHF CNY CYP CZK DKK EEK GBP HKD HRK HUF IDR ILS INR ISK JPY KRW LTL LVL MTL MXN MYR
    NOK NZD PHP PLN ROL RON RUB SEK SGD SIT SKK THB TRL TRY USD ZAR""".split()  # noqa: SIM905
)
ECB_CURRENCIES_AND_EURO = ECB_CURRENCIES | {"EUR"}
ECB_FIRST_DAY = date(1999, 1, 1)

# When a currency was in use but had no euro reference rate: from which day, and until which. None is until now.
_ECB_GAPS: dict[str, list[tuple[date, date | None]]] = {
    "BGN": [(ECB_FIRST_DAY, date(2000, 7, 18))],
    **{code: [(ECB_FIRST_DAY, date(2005, 3, 31))] for code in ("CNY", "HRK", "IDR", "MYR", "PHP", "THB")},
    **{code: [(ECB_FIRST_DAY, date(2008, 1, 1))] for code in ("BRL", "MXN")},
    "INR": [(ECB_FIRST_DAY, date(2009, 1, 1))],
    "ILS": [(ECB_FIRST_DAY, date(2011, 1, 2))],
    "ISK": [(date(2008, 12, 10), date(2018, 1, 31))],
    "RUB": [(ECB_FIRST_DAY, date(2005, 3, 31)), (date(2022, 3, 2), None)],
}

# Gold, silver, platinum and palladium, by the troy ounce.
METALS = frozenset({"XAU", "XAG", "XPT", "XPD"})

# Exchanges list these currencies beside coins. A coin called EUR must not take the euro's price.
EXCHANGE_CURRENCIES = frozenset(
    """AED ARS AUD BRL CAD CHF COP CZK EUR GBP HKD IDR INR JPY KRW KZT MXN NGN NZD PLN RUB SGD TRY UAH USD
    ZAR""".split()  # noqa: SIM905
)
# Being an ECB currency is not enough: on an exchange, RON is Ronin and MTL is Metal.
UNAMBIGUOUS_CURRENCIES = EXCHANGE_CURRENCIES & ECB_CURRENCIES_AND_EURO

_SIGNS = {
    "$": """USD AUD CAD NZD SGD HKD TWD MXN ARS CLP COP UYU DOP CUP BRL BBD BMD BND BSD BZD FJD
        GYD JMD KYD LRD NAD SBD SRD TTD XCD""",
    "¥": "JPY CNY",
    "kr": "SEK NOK DKK ISK",
    "€": "EUR",
    "£": "GBP",
    "₹": "INR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₪": "ILS",
    "₴": "UAH",
    "zł": "PLN",
    "Kč": "CZK",
    "US$": "USD",
    "A$": "AUD",
    "AU$": "AUD",
    "CA$": "CAD",
    "NZ$": "NZD",
    "HK$": "HKD",
    "S$": "SGD",
    "R$": "BRL",
}
_MEANINGS = {sign: [f"fiat:{code}" for code in codes.split()] for sign, codes in _SIGNS.items()}
_MEANINGS["₿"] = ["crypto:BTC"]


class MinorUnit(NamedTuple):
    """Another unit of a currency or a metal: `units` of them make `whole` of it."""

    currency: str
    units: Decimal
    whole: Decimal = ONE

    def to_major(self, number: Decimal) -> Decimal:
        """Scale a number in this unit to its currency: 243.08 pence is 2.4308 pounds."""
        return MONEY.divide(MONEY.multiply(number, self.whole), self.units)

    def price_of_major(self, price: Decimal) -> Decimal:
        """Scale the price of one of these units to that of its currency: a troy ounce costs 31.1034768 grams."""
        return MONEY.divide(MONEY.multiply(price, self.units), self.whole)


_GRAMS_PER_OUNCE = Decimal("31.1034768")
_MINOR_UNITS = {
    "GBX": MinorUnit("GBP", Decimal(100)),
    "ZAC": MinorUnit("ZAR", Decimal(100)),
    "ILA": MinorUnit("ILS", Decimal(100)),
    "KWF": MinorUnit("KWD", Decimal(1_000)),
    **{f"{metal}-G": MinorUnit(metal, _GRAMS_PER_OUNCE) for metal in METALS},
    **{f"{metal}-KG": MinorUnit(metal, _GRAMS_PER_OUNCE, Decimal(1_000)) for metal in METALS},
}


def minor_unit(code: str) -> MinorUnit | None:
    """The minor unit that a code names, or None. Only letter case tells `GBp` (pence) from `GBP`."""
    code = code.strip()
    if code[:5].lower() == "fiat:":
        code = code[5:]
    return _MINOR_UNITS.get("GBX" if code == "GBp" else code.upper())


def weight_unit(code: str) -> MinorUnit | None:
    """The gram or kilogram of a metal that a code such as `XAU-g` names, or None."""
    unit = minor_unit(code)
    return unit if unit and unit.currency in METALS else None


def ecb_publication(day: date) -> Millis:
    """When the ECB published a day's reference rates: 16:00 in Frankfurt."""
    return ECB.known_at(day)


def ecb_gaps(code: str, now: Millis) -> Days:
    """The days since 1999 on which the ECB did not cover one of its currencies. Weekends and holidays are no gaps."""
    return Days.union(
        Days.between(start_of_day(first), start_of_day(last) if last else now)
        for first, last in _ECB_GAPS.get(code, ())
    )


def sign_meanings(sign: str) -> list[str]:
    """The token ids that a currency sign such as `$` may stand for. Empty if the text is not a known sign."""
    return _MEANINGS.get(sign, [])
