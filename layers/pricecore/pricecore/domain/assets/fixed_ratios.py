"""The links and splits that every store knows: only those fixed by law. docs/links.md lists what is left out."""

from datetime import date
from decimal import Decimal

from pricecore.domain.decimals import ONE
from pricecore.domain.instants import end_of_day, start_of_day
from pricecore.domain.ratios.history import Ratios
from pricecore.domain.ratios.links import Link, LinkKind
from pricecore.domain.ratios.splits import Split
from pricecore.domain.token_ids import TokenId

# Units to the euro under Regulation 2866/98, by the year on whose first day they were fixed.
_EURO_RATES = {
    1999: """ATS=13.7603 BEF=40.3399 DEM=1.95583 ESP=166.386 FIM=5.94573 FRF=6.55957 IEP=0.787564 ITL=1936.27
        LUF=40.3399 NLG=2.20371 PTE=200.482 XEU=1""",
    2001: "GRD=340.750",
    2007: "SIT=239.640",
    2008: "CYP=0.585274 MTL=0.429300",
    2009: "SKK=30.1260",
    2011: "EEK=15.6466",
    2014: "LVL=0.702804",
    2015: "LTL=3.45280",
    2023: "HRK=7.53450",
    2026: "BGN=1.95583",
}

# The old code, the new one, the day, and how many old units made a new one.
_REDENOMINATIONS = (
    ("BYB", "BYR", date(2000, 1, 1), 1_000),
    ("TRL", "TRY", date(2005, 1, 1), 1_000_000),
    ("ROL", "RON", date(2005, 7, 1), 10_000),
    ("AZM", "AZN", date(2006, 1, 1), 5_000),
    ("MZM", "MZN", date(2006, 7, 1), 1_000),
    ("ZWN", "ZWR", date(2008, 8, 1), 10**10),
    ("TMM", "TMT", date(2009, 1, 1), 5_000),
    ("ZWR", "ZWL", date(2009, 2, 2), 10**12),
    ("ZMK", "ZMW", date(2013, 1, 1), 1_000),
    ("BYR", "BYN", date(2016, 7, 1), 10_000),
    ("MRO", "MRU", date(2018, 1, 1), 10),
    ("STD", "STN", date(2018, 1, 1), 1_000),
    ("VEF", "VES", date(2018, 8, 20), 100_000),
    ("SLL", "SLE", date(2022, 7, 1), 1_000),
    ("ANG", "XCG", date(2025, 3, 31), 1),
)
# In 2019 the code ZWL was given to another currency.
_LAST_INSTANTS = {"ZWL": end_of_day(date(2018, 12, 31))}

_SPLITS = {"fiat:VES": (Split(date(2021, 10, 1), ONE, Decimal(1_000_000), "built-in"),)}


def _link(old: str, new: str, kind: LinkKind, day: date, units: int | str) -> Link:
    dates = start_of_day(day), _LAST_INSTANTS.get(new)
    return Link(f"fiat:{old}", f"fiat:{new}", kind, Decimal(units), ONE, *dates, is_built_in=True)


BUILTIN_LINKS = (
    *(
        _link(rate[:3], "EUR", LinkKind.PEG, date(year, 1, 1), rate[4:])
        for year, rates in _EURO_RATES.items()
        for rate in rates.split()
    ),
    *(_link(old, new, LinkKind.SUCCESSOR, day, units) for old, new, day, units in _REDENOMINATIONS),
)

_RATIOS = {
    token: Ratios(
        tuple(link for link in BUILTIN_LINKS if link.token == token),
        tuple(link for link in BUILTIN_LINKS if link.base == token and link.is_successor),
        _SPLITS.get(token, ()),
    )
    for token in {*_SPLITS, *(side for link in BUILTIN_LINKS for side in link.pair)}
}
_NONE = Ratios()

# Currencies that their central banks hold to another, with how many of each make how many of that. None is assumed.
USUAL_PEGS = {
    "fiat:AED": ("fiat:USD", "3.6725:1"),
    "fiat:SAR": ("fiat:USD", "3.75:1"),
    "fiat:QAR": ("fiat:USD", "3.64:1"),
    "fiat:BHD": ("fiat:USD", "0.376:1"),
    "fiat:OMR": ("fiat:USD", "1:2.6008"),
    "fiat:JOD": ("fiat:USD", "0.709:1"),
    "fiat:XCD": ("fiat:USD", "2.7:1"),
    "fiat:PAB": ("fiat:USD", "1:1"),
    "fiat:BSD": ("fiat:USD", "1:1"),
    "fiat:BMD": ("fiat:USD", "1:1"),
    "fiat:BBD": ("fiat:USD", "2:1"),
    "fiat:BZD": ("fiat:USD", "2:1"),
    "fiat:XOF": ("fiat:EUR", "655.957:1"),
    "fiat:XAF": ("fiat:EUR", "655.957:1"),
    "fiat:BAM": ("fiat:EUR", "1.95583:1"),
    "fiat:CVE": ("fiat:EUR", "110.265:1"),
    "fiat:GIP": ("fiat:GBP", "1:1"),
    "fiat:FKP": ("fiat:GBP", "1:1"),
}


def builtin_ratios(token: TokenId) -> Ratios:
    return _RATIOS.get(token, _NONE)


def other_names(token: TokenId) -> list[TokenId]:
    """The codes that a currency had before and after its redenominations."""
    if token not in _RATIOS:
        return []
    names = [token]
    for name in names:
        ratios = builtin_ratios(name)
        sides = (
            side for link in ratios.links + ratios.predecessors if link.is_successor for side in link.pair
        )
        names += set(sides).difference(names)
    return names[1:]
