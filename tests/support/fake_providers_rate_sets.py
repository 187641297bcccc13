"""A fake of the National Bank of Poland. Give it rates with `closes("USD", "PLN", {"2024-06-07": "3.94"})`."""

from datetime import date

from pricecore.domain.instants import day_of
from tests.support.fake_providers_base import FakeUpstream, respond


class Nbp(FakeUpstream):
    ROUTES = ((r"/api/exchangerates/tables/A/([-\d]+)/([-\d]+)/", "tables"),)

    def tables(self, params, first, last):
        first, last = date.fromisoformat(first), date.fromisoformat(last)
        if (last - first).days >= 93:
            return respond("400 BadRequest - Limit of 93 days has been exceeded", 400)
        found = {}
        for (code, _), series in self.series.items():
            for at, price in series.days.items():
                if first <= day_of(at) <= last and at <= self.clock():
                    found.setdefault(day_of(at), []).append({"code": code, "mid": price})
        days = sorted({day_of(at) for series in self.series.values() for at in series.days})
        tables = [
            {
                "table": "A",
                "no": f"{days.index(day) + 1:03}/A/NBP/{day.year}",
                "effectiveDate": str(day),
                "rates": rates,
            }
            for day, rates in sorted(found.items())
        ]
        return tables or respond("404 NotFound - Not Found - Brak danych", 404)
