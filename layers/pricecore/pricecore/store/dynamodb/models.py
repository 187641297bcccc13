"""The items of the two tables, as PynamoDB models. A test holds template.yaml to the same keys and index."""

import json
from decimal import Decimal
from typing import Self

from pynamodb.attributes import NumberAttribute, TTLAttribute, UnicodeAttribute
from pynamodb.indexes import AllProjection, LocalSecondaryIndex
from pynamodb.models import Model

from pricecore.domain.decimals import plain
from pricecore.domain.history.versions import Provenance
from pricecore.domain.instants import SECOND, Millis, from_iso, iso, to_datetime
from pricecore.domain.prices import Granularity, Origin, Pair, Price, PriceKey
from pricecore.store.records import Key, Record


class Item(Model):
    """The attributes that both tables share. Reads obey `expires_at`; `ttl` only tells DynamoDB when it may delete."""

    pk = UnicodeAttribute(hash_key=True)
    sk = UnicodeAttribute(range_key=True)
    expires_at = NumberAttribute(attr_name="expiresAt", null=True)
    ttl = TTLAttribute(null=True)

    @property
    def expiry(self) -> Millis | None:
        return None if self.expires_at is None else int(self.expires_at)

    def expiring(self, at: Millis | None) -> Self:
        if at is not None:
            self.expires_at, self.ttl = at, to_datetime(-(-at // SECOND) * SECOND)
        return self


class LaneIndex(LocalSecondaryIndex["PriceItem"]):
    """The index that finds daily and tx-exact rows without reading intraday ones. Local, so reads are consistent."""

    class Meta:
        index_name = "by-lane"
        projection = AllProjection()

    pk = UnicodeAttribute(hash_key=True)
    lane = UnicodeAttribute(range_key=True)


class PriceItem(Item):
    """A price row, under `<tokenId>#<baseTokenId>` and `<timestamp>#<granularity>`."""

    price = UnicodeAttribute()  # Text, because DynamoDB's numbers stop at 38 digits.
    source = UnicodeAttribute()
    origin = UnicodeAttribute(null=True)
    lane = UnicodeAttribute(null=True)
    change_id = UnicodeAttribute(attr_name="changeId", null=True)
    known_at = NumberAttribute(attr_name="knownAt", null=True)
    by_lane = LaneIndex()

    @classmethod
    def at(cls, key: PriceKey) -> Self:
        return cls(Pair(key.token, key.base).key, f"{iso(key.timestamp)}#{key.granularity}")

    @classmethod
    def of(cls, row: Price, provenance: Provenance | None) -> Self:
        item = cls.at(row.key)
        if provenance:
            item.change_id, item.known_at = provenance
        item.price, item.source, item.origin = plain(row.price), row.source, row.origin.value
        if row.granularity is not Granularity.INTRADAY:
            item.lane = f"{row.granularity}#{iso(row.timestamp)}"
        return item.expiring(row.expires_at)

    def to_price(self) -> Price:
        (token, base), (stamp, granularity) = self.pk.split("#"), self.sk.split("#")
        # A row that another tool wrote has no origin, and is protected as an import is.
        rest = Decimal(self.price), self.source, Origin(self.origin or Origin.IMPORT), self.expiry
        return Price(token, base, from_iso(stamp), Granularity(granularity), *rest)

    def to_written(self) -> tuple[Price, Provenance]:
        return self.to_price(), Provenance(
            self.change_id, None if self.known_at is None else int(self.known_at)
        )


class RecordItem(Item):
    """A record: a JSON document as text, and the random `version` that conditional writes compare."""

    data = UnicodeAttribute()
    version = UnicodeAttribute()

    @classmethod
    def of(cls, record: Record) -> Self:
        return cls(*record.key, data=record.encode(), version=record.version).expiring(record.expires_at)

    def to_record(self) -> Record:
        return Record(Key(self.pk, self.sk), json.loads(self.data), self.expiry, self.version)
