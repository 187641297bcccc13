"""What the headings of statements and lists of holdings mean, in English and the main European languages."""

import re
from enum import Enum, auto
from typing import NamedTuple

from pricecore.domain.assets.builtin import builtin_tokens
from pricecore.domain.assets.currencies import ECB_CURRENCIES_AND_EURO, minor_unit, sign_meanings
from pricecore.files.parsing import headings
from pricecore.files.parsing.headings import heading_key


class Kind(Enum):
    # Numbers that can be valued. An AMOUNT may count an asset or be money.
    QUANTITY = auto()
    MONEY = auto()
    AMOUNT = auto()
    DEBIT = auto()
    CREDIT = auto()
    # Numbers that are not amounts. FIGURE is any other: a fee, a tax, a gain.
    BALANCE = auto()
    PRICE = auto()
    RATE = auto()
    FIGURE = auto()
    # What numbers are in. An ASSET column may hold currencies too. A SECURITY may be only what a payment was for.
    ASSET = auto()
    SECURITY = auto()
    PAIR = auto()
    CURRENCY = auto()
    # The rest.
    DATE = auto()
    ISIN = auto()
    NAME = auto()
    CODE = auto()
    TYPE = auto()
    DESCRIPTION = auto()
    DIRECTION = auto()
    STATUS = auto()
    UNKNOWN = auto()


class Meaning(NamedTuple):
    """A heading's kind, its rank among rivals (lowest first), and the unit that it states, as in `Amount (EUR)`."""

    kind: Kind
    rank: int = 0
    unit: str = ""


# The ranks of the plainest headings for a kind, such as `Amount`, with or without a unit or a remark in brackets.
PLAIN_RANKS = range(10)
# The rank of `Asset Amount` and the like: a quantity that only details a plain `Amount`, if the table has one.
DETAIL_RANK = 15
# From this rank on a heading has other uses too, as `Volume` and `Change` do.
VAGUE_RANK = 20
# From this rank on a sum may be in another currency than the row's, as `Original Amount` is.
FOREIGN_RANK = 50
# Headings that only mention an amount or a date, such as `Amount Refunded`, rank after all that are listed.
LAST_RANK = 90

_HEADINGS: list[tuple[Kind, int, str]] = [
    (Kind.QUANTITY, 0, "quantity qty units shares quantitytransacted menge anzahl cantidad"),
    (
        Kind.QUANTITY,
        10,
        """noofshares numberofshares numberofunits sharesheld unitsheld quantityheld tradequantity executed filled
        stuck stuckzahl stucknominal quantite quantita quantidade aantal antal antall ilosc liczba""",
    ),
    (Kind.QUANTITY, VAGUE_RANK, "vol volume size nominal"),
    (
        Kind.AMOUNT,
        0,
        "amount betrag montant importe importo bedrag montante monto kwota belopp beløp beløb castka",
    ),
    (
        Kind.AMOUNT,
        4,
        """transactionamount umsatz buchungsbetrag transactiebedrag kwotatransakcji kwotaoperacji maara objem osszeg
        tutar""",
    ),
    (
        Kind.DEBIT,
        6,
        """debit debits debitamount amountdebit paidout moneyout out outflow withdrawal withdrawals withdrawn
        withdrawalamount spent sent sentamount sentquantity amountsent outgoing sourceamount sellamount soll belastung
        lastschrift ausgang ausgaben debet af cargo cargos debe debito addebiti addebito uscite dare obciazenia
        uttag ut""",
    ),
    (
        Kind.CREDIT,
        6,
        """credit credits creditamount amountcredit paidin moneyin in inflow deposit deposits depositamount received
        receivedamount receivedquantity amountreceived incoming targetamount buyamount haben gutschrift eingang
        einnahmen bij abono abonos haber credito accrediti accredito entrate avere uznania insattning inn""",
    ),
    (
        Kind.MONEY,
        10,
        """net netamount amountnet netcash netproceeds gross grossamount amountgross total totalamount cashflow
        cashamount netto nettobetrag brutto bruttobetrag gesamt gesamtbetrag summe brut montantnet montantbrut neto
        bruto importeneto lordo totale importonetto totaal nettobedrag liquido""",
    ),
    (Kind.AMOUNT, VAGUE_RANK, "change mutatie anderung mouvements variacion variazione mudanca zmiana"),
    (
        Kind.MONEY,
        30,
        """value marketvalue mktval currentvalue totalvalue positionvalue proceeds consideration wert kurswert
        marktwert valeur valor valore controvalore waarde wartosc""",
    ),
    (Kind.MONEY, 40, "cost subtotal principal principalamount trademoney"),
    (
        Kind.MONEY,
        FOREIGN_RANK,
        "localvalue lokalewaarde localamount originalamount foreignamount convertedamount",
    ),
    (Kind.BALANCE, 0, "balance holding holdings position saldo solde kontostand bestand guthaben"),
    (Kind.BALANCE, LAST_RANK, "runningtotal cumulative"),
    (
        Kind.PRICE,
        0,
        "price unitprice kurs koers cours preis prix precio prezzo preco cena nav close closing last",
    ),
    (Kind.RATE, 0, "rate fx fxrate exchangerate wechselkurs devisenkurs wisselkoers valutakurs tauxdechange"),
    (Kind.FIGURE, 0, "fee fees costs commission tax basis costbasis result kosten gebuhr gebuhren frais"),
    (Kind.ASSET, 0, "token tokenid asset coin commodity"),
    (Kind.SECURITY, 0, "symbol ticker"),
    (Kind.ASSET, 10, "crypto cryptocurrency baseasset assetsymbol tokensymbol"),
    (Kind.SECURITY, 10, "tickersymbol instrumentsymbol stock symbole simbolo symbool kurzel"),
    (Kind.SECURITY, 20, "security instrument"),
    (Kind.PAIR, 30, "pair market tradingpair"),
    (
        Kind.CURRENCY,
        0,
        """currency ccy wahrung devise moneda moeda cur curr currencycode currencyprimary divisa valuta waluta munt mena
        valuutta""",
    ),
    (
        Kind.CURRENCY,
        10,
        "transactioncurrency transaktionsvaluta settlementcurrency accountcurrency kontowahrung",
    ),
    (Kind.DATE, 0, " ".join(headings.DATE[0])),
    (Kind.DATE, 10, " ".join(headings.DATE[1])),
    (
        Kind.DATE,
        20,
        """activitydate rundate completeddate datecompleted finishedon transactiontime tradetime tradedatetime
        executiondate transdate buchungstag buchungsdatum buchung bookingdate dateoperation datedoperation
        dataoperazione fechaoperacion transactiedatum dataoperacji datatransakcji dato dateop kirjauspaiva""",
    ),
    (Kind.DATE, 30, "created createddate createdon starteddate datestarted paymentdate paydate invoicedate"),
    (Kind.DATE, 40, "postingdate postdate posteddate dateposted datacontabile boekdatum bokforingsdag"),
    (
        Kind.DATE,
        50,
        """valuedate settledate settlementdate wertstellung valutadatum datevaleur dateval fechavalor datavaluta
        rentedatum rentedato arvopaiva""",
    ),
    (Kind.ISIN, 0, "isin isincode codeisin cusip sedol wkn"),
    (
        Kind.NAME,
        0,
        """name product produkt produit producto prodotto produto fund investment investmentname securityname
        assetname wertpapier bezeichnung titre nom nombre nome naam""",
    ),
    (Kind.CODE, 0, "id txid refid account reference iban bic konto kontonummer blz zip postcode phone conid"),
    (
        Kind.TYPE,
        0,
        """type action transaction transactiontype transcode operation activity event typ transaktion transaktionen
        tipo""",
    ),
    (
        Kind.DESCRIPTION,
        0,
        """description details memo narrative payee beschreibung buchungstext verwendungszweck libelle concepto
        descripcion descrizione descricao omschrijving opis""",
    ),
    (
        Kind.DIRECTION,
        0,
        """direction debitcredit creditdebit drcr crdr dc cd inout afbij sollhaben sh sollhabenkennzeichen sens
        debitcreditindicator creditdebitindicator""",
    ),
    (Kind.STATUS, 0, "status state statut estado stato"),
]
_MEANINGS = {key: Meaning(kind, rank) for kind, rank, keys in _HEADINGS for key in keys.split()}
KEYS = frozenset(_MEANINGS)

# For a heading that is not listed, the first of these that its words hold decides.
_MENTIONS = [
    (kind, re.compile(pattern))
    for kind, pattern in (
        (Kind.DATE, r"\b(date|time|fecha|data)\b|datum\b"),
        (Kind.ISIN, r"\bisin\b"),
        (Kind.BALANCE, r"balance|saldo|\b(bal|solde|kontostand|running|cumulative)\b"),
        (Kind.RATE, r"\b(rate|fx|taux|cambio)\b"),
        (
            Kind.FIGURE,
            r"\b(fees?|comm|tax|taxes|vat|duty|gain|loss|profit|basis|accrued)\b|commis|kosten|gebuhr",
        ),
        (Kind.PRICE, r"price|preis|kurs|\b(per|prix|precio|prezzo|koers)\b"),
        (
            Kind.CODE,
            r"\b(id|no|nr|num|number|code|ref|reference|account|order|zip|phone|card)\b|nummer|referenz",
        ),
        (Kind.MONEY, r"\b(amount|montant|importe|importo|bedrag)\b|betrag"),
    )
]
_FOREIGN = re.compile("foreign|origin|local|fremd|ursprung|oorspr")
_OF_AN_ASSET = re.compile(
    r"(?:asset|coin|crypto|token) amount|amount (?:of |in )?(?:asset|coin|crypto|token)"
)
_BRACKETS = re.compile(r"\s*[(\[]\s*(?:in )?([^()\[\]]*?)\s*[)\]]")
_WORDS = re.compile(r"[\s_/.-]+|(?<=[a-z])(?=[A-Z])")
_LONGEST_UNIT = 12
_LONGEST_HEADING = 200
_PREPOSITIONS = ("in", "en", "em")
_COMMON_UNITS = ECB_CURRENCIES_AND_EURO | {"BTC", "ETH", "USDT"}
_UNIT_WORDS = (
    "currency",
    "wahrung",
    "devise",
    "divisa",
    "valuta",
    "moneda",
    "moeda",
    "waluta",
    "munt",
    "ccy",
    "asset",
    "coin",
)
_AMOUNT_WORDS = re.compile("amount|quantity|betrag|montant|importe|importo|bedrag")

FIGURE_KINDS = frozenset(kind for kind in Kind if kind.value <= Kind.FIGURE.value)


def meaning_of(heading: str) -> Meaning:
    """What a heading says of its column. Only a column of numbers has a unit."""
    heading = heading[:_LONGEST_HEADING]
    rest, unit = _split_unit(heading)
    if unit and (meaning := _lookup(rest)).kind in FIGURE_KINDS:
        # Beside a plain `Amount`, an `Amount (USD)` is the same sum converted.
        return Meaning(meaning.kind, meaning.rank + 1, unit)
    return _lookup(heading)


def is_currency(name: str) -> bool:
    """Whether a name is a currency's code, id or sign, or a minor unit such as `GBp`."""
    is_code = f"fiat:{name.upper()}" in builtin_tokens() or name.lower().startswith("fiat:")
    return is_code or minor_unit(name) is not None or any("fiat:" in each for each in sign_meanings(name))


def unit_subject(heading: str) -> str:
    """What a heading gives the unit of: `total` for `Currency (Total)`, `fee` for `Fee Coin`. Else empty."""
    for key in (heading_key(heading), heading_key(_BRACKETS.sub("", heading[:_LONGEST_HEADING]))):
        for word in _UNIT_WORDS:
            if key != word and (key.startswith(word) or key.endswith(word)):
                return key.replace(word, "", 1)
    return ""


def subjects(heading: str) -> set[str]:
    """The words by which another heading may refer to this one: `sentamount` and `sent` for `Sent Amount`."""
    keys = {heading_key(heading), heading_key(_BRACKETS.sub("", heading[:_LONGEST_HEADING]))}
    return (keys | {_AMOUNT_WORDS.sub("", key) for key in keys}) - {""}


def may_be_rate(heading: str) -> bool:
    """Whether a price's heading is also its language's word for an exchange rate."""
    return any(word in heading_key(heading) for word in ("kurs", "koers", "cours"))


def side_named(heading: str) -> Kind | None:
    """`DEBIT` or `CREDIT`, if a word of a heading says which way money went, as in `Withdrawal Amt.`."""
    sides = _kinds_of_words(heading) & {Kind.DEBIT, Kind.CREDIT}
    return sides.pop() if len(sides) == 1 else None


def _kinds_of_words(heading: str) -> set[Kind]:
    keys = map(heading_key, _WORDS.split(heading[:_LONGEST_HEADING]))
    return {_MEANINGS[key].kind for key in keys if key in _MEANINGS}


def _lookup(heading: str) -> Meaning:
    if meaning := _MEANINGS.get(heading_key(heading)):
        return meaning
    if meaning := _MEANINGS.get(heading_key(_BRACKETS.sub("", heading))):
        return meaning._replace(rank=meaning.rank + 2)
    words = " ".join(map(heading_key, _WORDS.split(heading)))
    if _OF_AN_ASSET.fullmatch(words):
        return Meaning(Kind.QUANTITY, DETAIL_RANK)
    if "/" in heading and _kinds_of_words(heading) == {Kind.SECURITY, Kind.ISIN}:
        return Meaning(Kind.SECURITY, 10)
    kind = next((kind for kind, words_of in _MENTIONS if words_of.search(words)), Kind.UNKNOWN)
    return Meaning(kind, FOREIGN_RANK if kind is Kind.MONEY and _FOREIGN.search(words) else LAST_RANK)


def _split_unit(heading: str) -> tuple[str, str]:
    """Split `Amount (EUR)`, `Value in EUR` or `BTC Amount` into the rest of the heading and the unit."""
    if match := _BRACKETS.search(heading):
        key = heading_key(match[1])
        if len(match[1]) <= _LONGEST_UNIT and key not in KEYS and "fee" not in key:
            return heading.replace(match[0], " ", 1), match[1]
    words = [word for word in _WORDS.split(heading) if word]
    for place in (-1, 0) if len(words) > 1 else ():
        word = "EUR" if words[place].lower() in ("euro", "euros") else words[place]
        if word.upper() in _COMMON_UNITS or sign_meanings(word) or (word.isupper() and is_currency(word)):
            rest = words[:-1] if place else words[1:]
            # The `in` of `Paid in EUR` is part of its name.
            if rest[-1].lower() in _PREPOSITIONS and heading_key("".join(rest)) not in KEYS:
                rest.pop()
            return " ".join(rest), word
    return heading, ""
