"""The two tables, as `pricecore init` creates them. A test holds template.yaml to the same shape."""

from typing import Any

PRICES, RECORDS = "prices", "records"
TTL_ATTRIBUTE = "ttl"

# Only daily and tx-exact rows carry `lane`, so this index skips per-minute rows and adds nothing to their cost.
# It is local rather than global because only a local index can be read consistently.
LANE_INDEX = "by-lane"


def definition(stack: str, table: str) -> dict[str, Any]:
    """The arguments of CreateTable."""
    indexed = table == PRICES
    index = {"IndexName": LANE_INDEX, "KeySchema": _keys("lane"), "Projection": {"ProjectionType": "ALL"}}
    names = ("pk", "sk", "lane") if indexed else ("pk", "sk")
    return {
        "TableName": f"{stack}-{table}",
        "BillingMode": "PAY_PER_REQUEST",
        "AttributeDefinitions": [{"AttributeName": name, "AttributeType": "S"} for name in names],
        "KeySchema": _keys("sk"),
        **({"LocalSecondaryIndexes": [index]} if indexed else {}),
    }


def _keys(sort: str) -> list[dict[str, str]]:
    return [{"AttributeName": "pk", "KeyType": "HASH"}, {"AttributeName": sort, "KeyType": "RANGE"}]
