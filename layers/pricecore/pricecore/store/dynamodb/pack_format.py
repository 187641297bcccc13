"""A year of one pair's daily rows as a few compressed columns."""

import base64
import json
import zlib
from collections.abc import Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from pricecore.domain.decimals import plain
from pricecore.domain.prices import Granularity, Origin, Pair, Price


def pack(rows: Sequence[Price]) -> str:
    kinds = [(row.source, row.origin.value, row.expires_at) for row in rows]
    numbers = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
    columns = {
        "steps": [later - earlier for earlier, later in pairwise([0, *(row.timestamp for row in rows)])],
        "prices": [plain(row.price) for row in rows],
        "kinds": list(numbers),
        "kindOfRow": [numbers[kind] for kind in kinds],
    }
    return base64.b64encode(zlib.compress(json.dumps(columns, separators=(",", ":")).encode())).decode()


def unpack(pair: Pair, text: str) -> list[Price]:
    columns = json.loads(zlib.decompress(base64.b64decode(text)))
    kinds = [(source, Origin(origin), expiry) for source, origin, expiry in columns["kinds"]]
    token, base = pair
    daily = Granularity.DAILY
    return [
        Price(token, base, stamp, daily, price, *kinds[kind])
        for stamp, price, kind in zip(
            accumulate(columns["steps"]), map(Decimal, columns["prices"]), columns["kindOfRow"], strict=True
        )
    ]
