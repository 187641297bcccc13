"""Interpret token names as files spell them: currency signs, full-width letters, and `--map` aliases."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pricecore.domain.assets.currencies import sign_meanings
from pricecore.domain.errors import AmbiguousToken, InvalidInput, UnknownToken, quoted
from pricecore.domain.token_ids import symbol_of
from pricecore.files.hints import Hints
from pricecore.files.parsing.numbers import CurrencyMark
from pricecore.files.parsing.text import plain_characters
from pricecore.files.problems import UnreadableFile
from pricecore.services.tokens.names import Unit


def name_to_resolve(name: str, hints: Hints) -> str:
    """A file's name for a token, with `--map` aliases, full-width letters and currency signs replaced."""
    plain = plain_characters(name)
    return hints.alias(name) or hints.alias(plain) or _resolve_sign(plain)


@contextmanager
def suggesting_map_flag(name: str) -> Iterator[None]:
    """Add advice to use `--map` to an unknown-token or ambiguous-token error raised inside the block."""
    try:
        yield
    except (AmbiguousToken, UnknownToken) as error:
        example = error.details.get("candidates", ["TYPE:SYMBOL"])[0]
        advice = f" To say what one name in a file means, give --map '{name[:40]}={example}'."
        raise type(error)(f"{error}{advice}", **error.details) from None


def check_mark(mark: str, unit: Unit, hints: Hints, resolve: Callable[[str], Unit]) -> None:
    """Refuse a number whose sign or code disagrees with the currency that it is said to be in."""
    alias = hints.alias(mark)
    if alias is None and sign_meanings(mark):
        agrees = unit.token in sign_meanings(mark) and unit.minor is None
    else:
        try:
            agrees = resolve(alias or mark) == unit
        except (AmbiguousToken, UnknownToken):
            agrees = mark.upper() == symbol_of(unit.token) and unit.minor is None
    if not agrees:
        expected = f"minor units of {unit.token}" if unit.minor else unit.token
        subject = quoted(mark.cell) if isinstance(mark, CurrencyMark) else "The number"
        raise InvalidInput(
            f"{subject} is marked {quoted(mark)}, but the row is in {expected}. "
            "Correct it, or say what the mark means with --map."
        )


def _resolve_sign(name: str) -> str:
    """The token id that a currency sign means. An ambiguous sign is refused; any other name is returned unchanged."""
    ids = sign_meanings(name)
    if len(ids) > 1:
        codes = [token.removeprefix("fiat:") for token in ids]
        raise UnreadableFile(
            f"{quoted(name)} may be {', '.join(codes[:4])} or another currency. "
            f"Say which, as in --map '{name}={codes[0]}'."
        )
    return ids[0] if ids else name
