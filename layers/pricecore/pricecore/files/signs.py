"""Currency signs, and the currencies that each can stand for."""

from pricecore.domain.errors import quoted
from pricecore.files.problems import Unsettled

_DOLLARS_AND_PESOS = """USD AUD CAD NZD SGD HKD TWD MXN ARS CLP COP UYU DOP CUP BRL BBD BMD BND BSD BZD FJD
    GYD JMD KYD LRD NAD SBD SRD TTD XCD"""

_SIGNS = {
    "$": _DOLLARS_AND_PESOS,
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


def meanings(sign: str) -> list[str]:
    """The ids that a sign may stand for, or none if it is not a sign."""
    return _MEANINGS.get(sign, [])


def without_sign(name: str) -> str:
    """The id behind a sign that has one meaning. Any other name is returned as it is."""
    ids = meanings(name)
    if len(ids) > 1:
        codes = _SIGNS[name].split()
        raise Unsettled(
            f"{quoted(name)} may be {', '.join(codes[:4])} or another currency. "
            f"Say which, as in --map '{name}={codes[0]}'."
        )
    return ids[0] if ids else name
