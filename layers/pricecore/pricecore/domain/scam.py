"""Score how likely a coin is to be a scam. One weak sign is never enough, because real coins show them too."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache

from pricecore.domain.tokens import ScamReason

PROVIDER_WARNING = "provider-warning"

# The chance that each sign alone means a scam. The threshold is 0.35.
_WEIGHTS = {
    "lookalike": 0.9,
    "link": 0.7,
    PROVIDER_WARNING: 0.7,
    "unconfirmed-address": 0.6,
    "mixed-alphabets": 0.5,
    "domain": 0.3,  # Fetch.ai and yearn.finance are real.
    "bait-word": 0.3,
}

_LINK = re.compile(r"\b(?:https?://|www\.|t\.me/|t\.ly/|bit\.ly/)\S*")
_TLDS = """ai app biz cash cc click club co com events exchange fi finance fun gift gg info io life link live
    lol me net network online org pro ru site space store tech to top vip website win world xyz"""
_DOMAIN = re.compile(rf"[a-z0-9][a-z0-9-]*(?:\.|\s?\[\.\]\s?)(?:{'|'.join(_TLDS.split())})\b")
_BAIT = frozenset(
    """airdrop airdrops bonus claim claimable claims eligible free gift giveaway prize redeem reward rewards
    visit voucher winner""".split()  # noqa: SIM905
)
_WORD = re.compile(r"[^\W\d_]+")
_DIGITS_READ_AS = {"0": "O", "1": "IL", "5": "S"}
# Unicode counts these as printable, yet they show as nothing.
_BLANKS = frozenset("\u115f\u1160\u2800\u3164\uffa0")


def probability(reasons: Iterable[ScamReason]) -> float:
    """Combine the reasons into one probability of a scam, treating them as independent."""
    return round(1.0 - math.prod(1 - _WEIGHTS[reason.code] for reason in reasons), 2)


def unconfirmed_address(symbol: str) -> ScamReason:
    return ScamReason("unconfirmed-address", f"Uses the symbol {symbol} at an address that nobody confirms")


def signs_in_text(symbol: str, name: str, known_symbols: Collection[str]) -> list[ScamReason]:
    """The signs of a scam in a coin's symbol and name. `known_symbols` are those that a scam might imitate."""
    imitated = _imitated_symbol(symbol, known_symbols)
    reasons = [ScamReason("lookalike", f"Imitates {imitated} with lookalike characters")] if imitated else []
    if not imitated and (word := next(_mixed_words(f"{symbol} {name}"), None)):
        reasons.append(ScamReason("mixed-alphabets", f"Mixes alphabets in the word {word}"))
    text = "".join(
        _lookalike_letters(char)[0] if char.isalpha() else char
        for char in _without_accents(f"{symbol} {name}")
    ).lower()
    if link := _LINK.search(text):
        reasons.append(ScamReason("link", f"Holds the link {link[0]}"))
    elif domain := _DOMAIN.search(text):
        reasons.append(ScamReason("domain", f"Holds the web address {domain[0]}"))
    bait = sorted(_BAIT.intersection(_WORD.findall(text)))
    return reasons + [ScamReason("bait-word", f"Holds the bait word {word}") for word in bait]


def _imitated_symbol(symbol: str, known_symbols: Collection[str]) -> str | None:
    if symbol in known_symbols:
        return None
    readings = [_lookalike_letters(char) for char in _without_accents(symbol)]
    fitting = (
        known
        for known in known_symbols
        if len(known) == len(readings) and all(map(str.__contains__, readings, known))
    )
    return min(fitting, default=None)


def _mixed_words(text: str) -> Iterator[str]:
    """The words that mix Latin letters with Latin-looking letters of another alphabet."""
    for word in _WORD.findall(_without_accents(text)):
        foreign = [char for char in word if not unicodedata.name(char, "").startswith("LATIN")]
        if len(foreign) < len(word) and any(_lookalike_letters(char).isascii() for char in foreign):
            yield word


def _without_accents(text: str) -> str:
    """Strip accents and invisible characters, and normalise variants such as full-width letters."""
    parts = unicodedata.normalize("NFKD", text)
    return "".join(char for char in parts if char not in _BLANKS and unicodedata.category(char)[0] != "M")


@lru_cache(maxsize=4_096)
def _lookalike_letters(char: str) -> str:
    """The capital Latin letters that a character can pass for, likeliest first, or else itself."""
    if char.isascii():
        return char.upper() + _DIGITS_READ_AS.get(char, "")
    # Loading Unicode's table takes some 50 ms, which ordinary symbols never need.
    from confusable_homoglyphs.confusables import confusables_data

    homoglyphs = [
        glyph["c"] for form in (char, char.upper(), char.lower()) for glyph in confusables_data.get(form, ())
    ]
    # The table maps every character that looks like a vertical stroke to a lower-case L.
    letters = ["IL" if each == "l" else each.upper() for each in homoglyphs if re.fullmatch("[A-Za-z]", each)]
    return "".join(letters) or char
