"""Resolve a price file's labels to where their rows go: the pair, the source, and the corrections they need."""

import re
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from pricecore.domain import token_ids
from pricecore.domain.assets.builtin import EUR
from pricecore.domain.assets.coins import common_symbol
from pricecore.domain.assets.currencies import MinorUnit, minor_unit, sign_meanings, weight_unit
from pricecore.domain.assets.publishers import ECB
from pricecore.domain.assets.venues import VENUES, Venue, listing_of
from pricecore.domain.decimals import MONEY, ONE
from pricecore.domain.errors import InvalidInput
from pricecore.domain.history.price_edits import MANUAL_SOURCE
from pricecore.domain.prices import CORRECTION_SOURCE, MAX_SOURCE_LENGTH, Origin, Pair, parse_source
from pricecore.domain.ratios.splits import ADJUSTED, MOST_SPLITS, Split, as_traded
from pricecore.domain.token_ids import CRYPTO, FIAT, MANUAL_TYPES, TokenId
from pricecore.files.layouts.price_file import Adjustment, Label, PriceFile
from pricecore.files.layouts.quotes import CENTS
from pricecore.files.problems import UnreadableFile
from pricecore.services.tokens.creation import check_creatable
from pricecore.services.tokens.names import TokenResolver, Unit
from pricecore.services.transfer.file_naming import check_mark
from pricecore.services.transfer.importing.file_tokens import FileTokens, is_fiat
from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.report import FileReport, Quoting
from pricecore.store.repositories import tokens

# The markets that quote most shares in hundredths of their currency.
_QUOTED_IN = {"L": ("GBp", "pence"), "JO": ("ZAc", "cents"), "TA": ("ILA", "agorot")}
_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_ZERO_WIDTH = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")


@dataclass(frozen=True, slots=True)
class Target:
    """Where one label's rows go. `venue` is the exchange whose closing time ends a share's trading day.

    A figure is divided by `per`, turned over if `reciprocal`, and is then a price in `unit`: of one token, or of a
    metal's `weight`.
    """

    pair: Pair
    unit: Unit
    source: str
    origin: Origin
    splits: tuple[Split, ...] = ()
    venue: Venue | None = None
    trades_all_day: bool = False  # Such a market's day may run until local midnight.
    per: Decimal = ONE
    reciprocal: bool = False
    weight: MinorUnit | None = None

    @property
    def is_as_written(self) -> bool:
        return self.per == ONE and not (self.reciprocal or self.unit.minor or self.splits or self.weight)

    def price(self, figure: Decimal, day: date) -> Decimal:
        """What one token traded for in its base on a day, from the file's figure."""
        price = MONEY.divide(self.per, figure) if self.reciprocal else MONEY.divide(figure, self.per)
        price = self.weight.price_of_major(price) if self.weight else price
        return as_traded(self.unit.scale(price), day, self.splits)


class Targets:
    """Resolves the labels of one file, and notes in its report what each name became.

    `claims` is shared by the files of one import. It holds the contract of each token that is to be created.
    """

    def __init__(
        self,
        names: TokenResolver,
        claims: dict[str, TokenId],
        file: PriceFile,
        options: ImportOptions,
        report: FileReport,
    ) -> None:
        self._names = names
        self._claims = claims
        self._file = file
        self._options = options
        self._hints = replace(options.hints, aliases={**file.ids, **options.hints.aliases})
        self._report = report
        self._tokens = FileTokens(names, file, self._hints, options.type_id, self._warn)
        self._unused = {
            flag for flag, given in (("--token", self._hints.token), ("--base", self._hints.base)) if given
        }
        self._split_tokens: set[TokenId] = set()

    def resolve(self, label: Label) -> Target:
        token, weight = self._token(label)
        in_cents = label.unit == CENTS and not self._hints.alias(CENTS)
        unit, base_by_flag = self._base(label._replace(unit="") if in_cents else label, token)
        if in_cents and not unit.minor:
            unit = unit._replace(minor=MinorUnit(token_ids.symbol_of(unit.token), Decimal(100)))
        if base_by_flag and not (unit.minor or label.unit or label.per or self._options.per):
            self._warn_of_minor_units(token, unit)
        self._check_creatable(token)
        self._check_creatable(unit.token)
        per, invert = label.per or self._options.per or ONE, self._options.invert and not label.per
        if not label.per:
            self._hints.used.update(("--per", "--invert"))
        # A currency can be the base, so swapping the pair keeps every digit. A share or a coin must stay the token.
        if invert and token_ids.type_of(token) == FIAT:
            token, unit, per, invert = unit.token, Unit(token, weight), unit.scale(per), False
            weight = None
        pair, type_id = Pair(token, unit.token), token_ids.type_of(token)
        self._report.quoting[pair] = Quoting(bool(label.per), invert, base_by_flag)
        source = self._source(label, pair)
        target = Target(pair, unit, source, Origin.IMPORT, per=per, reciprocal=invert, weight=weight)
        if source.lower() == MANUAL_SOURCE and type_id in MANUAL_TYPES:
            return replace(target, source=MANUAL_SOURCE, origin=Origin.MANUAL)
        # An export labels corrections so, and they come back as corrections.
        if label.source == source == CORRECTION_SOURCE and type_id not in MANUAL_TYPES:
            return replace(target, origin=Origin.MANUAL, trades_all_day=True)
        return replace(target, trades_all_day=True) if type_id in (CRYPTO, FIAT) else self._as_share(target)

    def warn_of_unused_flags(self) -> None:
        for flag in sorted(self._unused):
            self._warn(f"{flag} was not used, because the file names its own. To rename one, give --map.")

    def _source(self, label: Label, pair: Pair) -> str:
        text = self._options.source or label.source
        # Text pasted from a web page brings no-break and zero-width spaces.
        source = parse_source(text if text.isprintable() else _SPACES.sub(" ", _ZERO_WIDTH.sub("", text)))
        is_euro_rate = EUR in pair and all(token_ids.type_of(each) == FIAT for each in pair)
        if self._options.source and source.lower() == ECB.name and not is_euro_rate:
            raise UnreadableFile(f"The ECB publishes no rate for {pair}. Give another --source, or none.")
        return source

    def _token(self, label: Label) -> Unit:
        flag, named = self._hints.token, label.token or common_symbol(self._file.pair[0])
        if flag and (not label.token or _symbol(flag) == label.token.upper() or _is_vague_sign(label.token)):
            self._unused.discard("--token")
            if not label.token and named and named != _symbol(flag):
                self._warn(f"Its name suggests {named}, but --token says {flag}.")
            unit = _by_weight(flag) or Unit(self._tokens.given(flag))
            self._report_name(named or flag, unit.token)
            return unit
        if not named:
            has_base = self._hints.base or label.base or label.unit or self._file.pair[1]
            more = "" if has_base else ", and its currency, as in --base USD"
            raise UnreadableFile(
                f"The file does not say which asset it prices. Name it, as in --token BTC{more}. "
                "If a column names each row's asset, give --token-column."
            )
        token, weight = _by_weight(self._hints.alias(named) or named) or Unit(self._tokens.priced(named))
        if flag and flag.upper() in (token.upper(), token_ids.symbol_of(token)):
            self._unused.discard("--token")
        return Unit(self._report_name(named, token), weight)

    def _base(self, label: Label, token: TokenId) -> tuple[Unit, bool]:
        """The unit of a label's prices, and whether `--base` gave it. The file outranks it, unless by a mere sign."""
        flag, suggested = self._hints.base, common_symbol(self._file.pair[1])
        is_vague = not label.base or (_is_vague_sign(label.base) and not self._hints.alias(label.base))
        if flag and (is_vague or (":" in flag and _symbol(flag) == label.base)):
            if suggested and suggested != _symbol(flag):
                self._warn(f"It suggests prices in {suggested}, but --base says {flag}.")
            name, unit = flag, self._names.base_unit(flag)
        elif name := label.base or ("" if suggested else label.unit):
            unit = self._tokens.base(name)
        elif name := suggested:
            unit = self._names.base_unit(f"{FIAT if is_fiat(name) else CRYPTO}:{name}")
        else:
            usual = _usual_unit(token)
            example = f"{usual[0]} for {usual[1]}, in which its market quotes most shares" if usual else "USD"
            raise UnreadableFile(
                f"The file does not say which currency its prices are in. Name it, as in --base {example}."
            )
        if flag and self._names.base_unit(flag) == unit:
            self._unused.discard("--base")
        for mark in {label.base, label.unit} - {"", name}:
            self._check_mark(mark, unit, token)
        self._report_name(label.base or name, unit.token)
        return unit, bool(flag) and is_vague

    def _warn_of_minor_units(self, token: TokenId, unit: Unit) -> None:
        if (usual := _usual_unit(token)) and self._names.base_unit(usual[0]).token == unit.token:
            self._warn(
                f"The market of {token} quotes most shares in {usual[1]}. If these prices are in {usual[1]}, "
                f"they are 100 times too high: undo this import and give --base {usual[0]}."
            )

    def _check_mark(self, mark: str, unit: Unit, token: TokenId) -> None:
        """Refuse a figure marked as another currency than its base. Under `--invert` it may be marked as the token."""
        try:
            check_mark(mark, unit, self._hints, self._names.base_unit)
        except InvalidInput as error:
            fault, minor = str(error).partition(" Correct it")[0], minor_unit(mark)
            if token in (f"{FIAT}:{mark}", *sign_meanings(mark)):
                if self._options.invert:
                    return
                advice = f"If it is how many {token_ids.symbol_of(token)} one of those buys, give --invert."
            elif self._hints.base and (minor or is_fiat(mark)):
                advice = f"If the mark is right, give --base {mark}."
            else:
                raise
            raise InvalidInput(f"{fault} {advice}") from None

    def _check_creatable(self, token: TokenId) -> None:
        """Refuse a token that cannot be created. Creation would too, but too late for a dry run or a line number."""
        if not tokens.get_token(self._names.records, token):
            check_creatable(self._names.records, [token], self._claims)

    def _as_share(self, target: Target) -> Target:
        """Add a share's splits and exchange to its target, and mark its source if the prices are adjusted."""
        token, file, given = target.pair.token, self._file, self._options.splits
        splits = {day: Split(day, ratio, ONE) for day, ratio in file.splits.items()}
        splits.update((split.day, split) for split in given or ())
        if len(splits) > MOST_SPLITS:
            raise UnreadableFile(f"It reports over {MOST_SPLITS} splits. Check its Stock Splits column.")
        for split in splits.values():
            split.as_stored()  # A bad one must refuse the file before any row is written.
        self._split_tokens.add(token)
        self._hints.used.add("--split")
        if given and len(self._split_tokens) > 1:
            raise UnreadableFile(
                "--split describes one share, and the file prices several. Import that share alone."
            )
        source = target.source
        if file.adjustment is Adjustment.DIVIDENDS:
            self._warn(
                "Its prices are adjusted for dividends, which cannot be undone, so they are not what was paid on "
                "the day. Their source says so. With yfinance, download with auto_adjust=False."
            )
            source = _adjusted(source)
        elif file.adjustment is not Adjustment.NONE and given is None and not splits:
            self._warn(
                "Its closes seem to be adjusted for later splits, so they may not be what was paid on the day. Their "
                "source says so. Give each split up to the download, as in --split 2020-08-31=4:1, or --split none."
            )
            source = _adjusted(source)
        elif file.splits and given is None:
            self._warn(
                "The splits in the file were undone. Give --split for any between its last row and the download."
            )
        if file.adjustment is Adjustment.SPLITS_AND_DIVIDENDS:
            self._warn(
                "This vendor also adjusts for dividends, which --split does not undo. "
                "If the share has paid any since, these prices are below what was paid on the day."
            )
        key = token_ids.key_of(token)
        listed = file.exchange_closes and key.type_id == token_ids.PUBLIC_STOCK and key.segment
        venue = VENUES.get(listing_of(key.symbol, key.segment, None).segment or "") if listed else None
        return replace(
            target,
            source=source,
            splits=tuple(each._replace(source=target.source) for each in splits.values()),
            venue=venue,
        )

    def _report_name(self, name: str, token: TokenId) -> TokenId:
        # One name may be a share where it is priced and a currency where it is the base.
        if self._report.tokens.setdefault(name, token) != token:
            self._report.tokens[f"{name} as {token_ids.type_of(token)}"] = token
        return token

    def _warn(self, message: str) -> None:
        if message not in self._report.warnings:
            self._report.warnings.append(message)


def _by_weight(name: str) -> Unit | None:
    weight = weight_unit(name)
    return weight and Unit(f"{FIAT}:{weight.currency}", weight)


def _symbol(name: str) -> str:
    key = token_ids.read_id(name)
    return key.symbol if key else name.upper()


def _usual_unit(token: TokenId) -> tuple[str, str] | None:
    """The code and name of the minor unit that a share's market quotes in, if it does."""
    key = token_ids.key_of(token)
    is_share = key.type_id == token_ids.PUBLIC_STOCK
    return _QUOTED_IN.get(listing_of(key.symbol, key.segment, None).segment or "") if is_share else None


def _is_vague_sign(name: str) -> bool:
    return len(sign_meanings(name)) > 1


def _adjusted(source: str) -> str:
    return source if source.endswith(ADJUSTED) else source[: MAX_SOURCE_LENGTH - len(ADJUSTED)] + ADJUSTED
