"""Time zones as files and flags name them: IANA names, offsets and abbreviations."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from pricecore.domain.errors import quoted
from pricecore.files.problems import UnreadableFile

# Hours ahead of UTC, for abbreviations that have one meaning in financial exports.
_ABBREVIATIONS = {
    "HST": -10,
    "AKST": -9,
    "AKDT": -8,
    "PST": -8,
    "PDT": -7,
    "MST": -7,
    "MDT": -6,
    "CDT": -5,
    "EST": -5,
    "EDT": -4,
    "BRT": -3,
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "SAST": 2,
    "MSK": 3,
    "HKT": 8,
    "SGT": 8,
    "AWST": 8,
    "JST": 9,
    "KST": 9,
    "ACST": 9.5,
    "ACDT": 10.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
# Abbreviations with several meanings: a zone that uses each meaning, and its hours ahead of UTC.
_AMBIGUOUS: dict[str, dict[str, float]] = {
    "CST": {"America/Chicago": -6, "Asia/Shanghai": 8, "America/Havana": -5},
    "IST": {"Asia/Kolkata": 5.5, "Europe/Dublin": 1, "Asia/Jerusalem": 2},
    "BST": {"Europe/London": 1, "Asia/Dhaka": 6},
    "AST": {"America/Halifax": -4, "Asia/Riyadh": 3},
    "GST": {"Asia/Dubai": 4, "Atlantic/South_Georgia": -2},
}
# Names for a region's clock all year round.
_REGIONS = {
    "ET": "America/New_York",
    "PT": "America/Los_Angeles",
    "Eastern Time": "America/New_York",
    "Pacific Time": "America/Los_Angeles",
}
# Over a whole column, a winter abbreviation stands for its region's clock, summer time included.
_IN_HEADINGS = {
    "CET": "Europe/Berlin",
    "MEZ": "Europe/Berlin",
    "EET": "Europe/Helsinki",
    "EST": "America/New_York",
    "PST": "America/Los_Angeles",
}
_UTC_NAMES = ("UTC", "GMT", "Z")
_OFFSET = re.compile(r"\(?(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?:\).*)?", re.IGNORECASE | re.ASCII)
_AREA = r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]{1,40}"
_NAME = "|".join([_AREA, *_ABBREVIATIONS, *_AMBIGUOUS, *_REGIONS])
_AFTER_A_TIME = re.compile(rf"(.+?)(?: ?\[(.+)\]| \(?((?i:{_NAME}))\)?)")
_IN_A_HEADING = re.compile(
    rf"(?<![^\W_])((?i:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?|(?<=[(\[])(?i:{_NAME})|{_NAME})(?![^\W_])"
)
_LONGEST_TEXT = 160


def given_zone(name: str | None) -> tzinfo:
    """The zone that `--timezone` names, or UTC for None."""
    zone = UTC if name is None else find_zone(name)
    if zone is None:
        raise UnreadableFile(f"--timezone {quoted(name)} {unknown_zone(name or '')}.")
    return zone


def find_zone(name: str) -> tzinfo | None:
    """The zone that a user's name or offset means, if it means just one."""
    return _iana(name) or _unambiguous(name)


def unknown_zone(name: str) -> str:
    """What is wrong with a name that means no zone, with the valid ones that are most like it."""
    from difflib import get_close_matches

    zones = sorted(available_timezones())
    spellings = {
        spelling: zone for zone in zones for spelling in (zone.lower(), zone.lower().rpartition("/")[2])
    }
    alike = _AMBIGUOUS.get(name.upper()) or dict.fromkeys(
        map(spellings.__getitem__, get_close_matches(name.lower()[:_LONGEST_TEXT], spellings, 5))
    )
    advice = f". Valid ones like it: {', '.join(alike)}" if alike else ""
    return f"is not a zone such as Europe/Berlin or +02:00. UTC and every IANA name are valid{advice}"


@lru_cache(256)
def stated_zone(name: str, given: tzinfo | None) -> tuple[tzinfo, bool]:
    """The zone that a file names, and whether it took `given`, the zone of `--timezone`, to settle it."""
    if zone := _unambiguous(name):
        return zone, False
    meanings = _AMBIGUOUS.get(name.upper())
    if meanings is None:
        if given is None:
            raise UnreadableFile(
                f"The zone {quoted(name)} is not known. Say what it means, as in --timezone Europe/Berlin."
            )
        return given, True
    offsets = {datetime(2024, month, 1, tzinfo=given).utcoffset() for month in (1, 7)}
    hours = [each for zone_name, each in meanings.items() if zone_name == str(given)]
    hours = hours or [each for each in meanings.values() if timedelta(hours=each) in offsets]
    if len(hours) != 1:
        flags = " or ".join(f"--timezone {each}" for each in meanings)
        raise UnreadableFile(f"The zone {quoted(name)} has several meanings. Give {flags}.")
    return timezone(timedelta(hours=hours[0]), name.upper()), True


def split_zone(text: str) -> tuple[str, str]:
    """Split `2024-06-03 08:57 PDT` into its time and its zone's name, which is empty if it ends in none."""
    may_have_zone = text[-1:] == "]" or (" " in text and not text[-1].isdigit())
    match = _AFTER_A_TIME.fullmatch(text) if may_have_zone and len(text) <= _LONGEST_TEXT else None
    return (match[1], match[2] or match[3]) if match else (text, "")


def split_heading_zone(heading: str) -> tuple[str, str]:
    """Split `Time (UTC+8)` into the rest of the heading and its zone's name, which is empty if it has none."""
    match = _IN_A_HEADING.search(heading[:_LONGEST_TEXT])
    if match is None:
        return heading, ""
    return heading[: match.start()] + heading[match.end() :], _IN_HEADINGS.get(match[1].upper(), match[1])


def _unambiguous(name: str) -> tzinfo | None:
    if name.upper() in _UTC_NAMES:
        return UTC
    if name.upper() in _ABBREVIATIONS:
        return timezone(timedelta(hours=_ABBREVIATIONS[name.upper()]), name.upper())
    if (match := _OFFSET.fullmatch(name)) and int(match[2]) <= 14:
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    return _iana(_REGIONS.get(name, name)) or _iana(name.title())


def _iana(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None
