"""Refuse an import whose prices look upside down or in the wrong unit, and name the flag that mends it."""

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

from pricecore.domain.assets.currencies import minor_unit
from pricecore.domain.decimals import MONEY, ONE, plain
from pricecore.files.problems import with_location
from pricecore.services.core import Core
from pricecore.services.prices import plausibility
from pricecore.services.prices.gate import compare_given
from pricecore.services.prices.plausibility import Misreading
from pricecore.services.transfer.importing.options import ImportOptions
from pricecore.services.transfer.importing.report import FileReport, Quoting
from pricecore.services.transfer.importing.staging import Staging
from pricecore.services.transfer.importing.usual_rates import unusual_rate


def check_plausible(
    core: Core, staging: Staging, files: Sequence[FileReport], options: ImportOptions
) -> None:
    """Compare each file's pairs with the store. With `--force`, what would be refused is only a warning."""
    extents = staging.extents()
    samples = [
        staging.to_prices(series, staging.rows_at(series, kind, plausibility.sample_positions(count)))
        for series, kind, count, *_ in extents
    ]
    # For each file, a verdict on every pair that the store knows something of.
    verdicts: dict[int, list[Misreading | None]] = defaultdict(list)
    for (_, kind, *_), rows, comparisons in zip(extents, samples, compare_given(core, samples), strict=True):
        file, misread = staging.kinds[kind].file, plausibility.misreading(comparisons)
        verdicts[file] += [misread] if comparisons else []
        if not comparisons and (warning := unusual_rate(rows)):
            files[file].warnings.append(warning)
        elif misread and options.force:
            files[file].warnings.append(f"{misread}. It was stored because of --force.")
        elif not misread and (doubtful := plausibility.disagreement(comparisons)):
            files[file].warnings.append(f"{doubtful.row.pair} is far from the stored prices: {doubtful}.")
    for file, judged in verdicts.items():
        if not options.force and (misread := next(filter(None, judged), None)):
            every = [each for some in verdicts.values() for each in some]
            quoting = files[file].quoting[misread.example.row.pair]
            if quoting.stated:
                advice = _STATED
            elif not all(each and each[1:] == misread[1:] for each in every):
                advice = f"The other pairs in this import do not, so no one flag mends it. {_ALONE}"
            elif len(every) < len(extents):
                advice = f"The store cannot tell whether the other pairs in this import do too. {_ALONE}"
            else:
                advice = _advice(misread, options, quoting)
            raise with_location(misread.refusal(advice, "give --force"), files[file].file)


_ALONE = "Import that pair from a file of its own."
_STATED = "The file itself says that they are quoted so. If its headings or units are wrong, correct them."


def _advice(misread: Misreading, options: ImportOptions, quoting: Quoting) -> str:
    to_invert = "Leave out --invert" if options.invert else "Give --invert"
    return misread.advice(
        to_invert, _scaling_flag(misread.factor, options, quoting) if misread.factor else ""
    )


def _scaling_flag(factor: Decimal, options: ImportOptions, quoting: Quoting) -> str:
    base = options.hints.base or "" if quoting.base_by_flag and not options.invert else ""
    minor = minor_unit(base)
    if minor and factor == minor.to_major(ONE):
        return f"They are not in {base}: give --base {minor.currency}"
    per = (MONEY.divide if quoting.reciprocal else MONEY.multiply)(options.per or ONE, factor)
    if per == ONE:
        return "Leave out --per"
    in_pence = per == 100 and base.upper().removeprefix("FIAT:") == "GBP" and not (minor or options.per)
    return f"Give --per {plain(per)}{', or --base GBp for pence' if in_pence else ''}"
