"""`knownAt` gives the answer that was given then, and an undo equals a replay without the change."""

import pickle
import random
from datetime import date
from decimal import Decimal

import pytest

import pricecore
from pricecore.domain.instants import iso
from tests.services.jobs.harness import days
from tests.support.dynamodb_calls import recorded
from tests.support.exhaustive import seeds

DAYS = [f"2026-05-0{day}" for day in (1, 2, 3)]
ART = "other:ART"
QUESTIONS = [(1, token, "USD", day) for token in ("BTC", "ETH", ART) for day in DAYS]


@pytest.mark.both_stores
def test_a_revised_close_is_given_as_it_was_known_through_every_door(
    do, cli, http, location, fake, clock, tmp_path
):
    fake.use("kraken")
    for close in 100, 101:
        fake.kraken.closes("BTC", "USD", days("2026-05-01", close))
        filed = iso(clock())
        do("backfill", "BTC", "--start", "2026-05-01", "--end", "2026-05-01", "--force")
    (tmp_path / "trades.csv").write_text("date,asset,amount\n2026-05-01,BTC,1\n")
    day = "2026-05-01"
    for known_at, expected in (None, "101"), (filed, "100"):
        flags, option = (["--known-at", known_at], {"knownAt": known_at}) if known_at else ([], {})
        question = {"amount": "1", "from": "BTC", "to": "USD", "at": day}
        span = {"from": "BTC", "to": "USD", "start": day, "end": day}
        holdings = {"holdings": {"BTC": "1"}, "currency": "USD", "at": day}
        with pricecore.connect(location) as prices:
            lookup = pickle.loads(pickle.dumps(prices.lookup(["BTC", "USD"], known_at=filed)))
            answers = [
                do("convert", 1, "BTC", "USD", "--at", day, *flags)["amount"],
                http("GET", "/v1/convert", question | option).json["amount"],
                http("POST", "/v1/convert", body={"items": [question], **option}).json["results"][0][
                    "amount"
                ],
                http("GET", "/v1/series", span | option).json["points"][0]["amount"],
                http("POST", "/v1/valuations", body=holdings | option).json["points"][0]["total"],
                str(prices.convert(1, "BTC", "USD", day, lookup=lookup, known_at=known_at).amount),
                cli("convert-file", tmp_path / "trades.csv", "--to", "USD", *flags)
                .out.split("\n")[1]
                .split(",")[3],
            ]
        assert answers == [expected] * 7


def test_a_price_that_was_not_known_yet_is_no_route_and_the_future_is_refused(load, cli, clock):
    before = iso(clock())
    load("BTC,USD,2024-06-03,70")
    error = cli("convert", 1, "BTC", "USD", "--at", "2024-06-03", "--known-at", before, "--json").json
    assert (error["code"], f"as they were known at {before}" in error["detail"]) == ("no-route", True)
    assert cli(*error["hint"].split()[1:]).code == 0
    future = cli("convert", 1, "BTC", "USD", "--known-at", "2026-06-15T13:00Z")
    assert (future.code, future.err) == (2, "knownAt '2026-06-15T13:00Z' is in the future.\n")


def test_a_question_without_known_at_reads_no_versions(stack, load, location):
    load("BTC,USD,2024-06-03,70")
    load("BTC,USD,2024-06-03,71")
    with pricecore.connect(location) as prices, recorded() as calls:
        assert prices.convert(1, "BTC", "USD", date(2024, 6, 3)).amount == 71
    assert "versions#" not in str([arguments for _, arguments, _ in calls])


class World:
    """Runs random steps, each of which can be run again on another store."""

    def __init__(self, cli, fake, clock, folder, seed):
        self.cli, self.fake, self.clock, self.folder = cli, fake, clock, folder
        self.random = random.Random(seed)
        fake.use("kraken")

    def step(self):
        pick, day = self.random.choice, self.random.choice(DAYS)
        token, price = pick(["BTC", "BTC", "ETH"]), lambda: pick([70, 71, 72])
        lines = [
            f"{each},USD,{on},{price()},,{pick('ab')}" for each in (token, pick([token, ART])) for on in DAYS
        ]
        rows = {line.rsplit(",", 3)[0]: line for line in self.random.sample(lines, 3)}
        source = pick([[], [], ["--source", "a"], ["--source", "kraken"]])
        return pick(
            [
                ("import", "token,base,timestamp,price,granularity,source\n" + "\n".join(rows.values())),
                ("import", "token,base,timestamp,price,granularity,source\n" + "\n".join(rows.values())),
                ("backfill", token, tuple(price() for _ in DAYS)),
                ("backfill", token, tuple(price() for _ in DAYS)),
                (
                    "prices",
                    "correct",
                    pick([token, token, ART]),
                    price(),
                    "USD",
                    "--at",
                    day,
                    "--reason",
                    "r",
                ),
                ("prices", "withdraw", pick([token, token, ART]), "--start", day, *source, "--reason", "r"),
            ]
        )

    def run(self, step, *flags):
        self.clock.advance("1m")
        if step[0] == "import":
            (path := self.folder / "rows.csv").write_text(step[1])
            step = "import", path
        elif step[0] == "backfill":
            self.fake.kraken.closes(step[1], "USD", days(DAYS[0], *step[2]))
            step = "backfill", step[1], "--start", DAYS[0], "--end", DAYS[-1], "--force"
        return self.cli(*step, "--json", *flags).json.get("changeId")

    def rows(self, *flags):
        return self.cli("prices", "list", "--json", *flags).json["prices"]


def answers(location, **options):
    with pricecore.connect(location) as prices:
        singly = [prices.convert(*question, **options) for question in QUESTIONS]
        assert list(prices.convert_many(QUESTIONS, **options)) == singly
    return [each and (Decimal(each.amount), each.effective_at, each.stale) for each in singly]


def check_random_history(world, location, length):
    add_art = "tokens", "add", "ART", "--type", "other"
    world.cli(*add_art)
    steps, undos, given = {}, {}, {}
    for _ in range(length):
        standing = [change for change in steps if change not in undos]
        if undos and world.random.random() < 0.1:
            assert world.run(("changes", "undo", undos.pop(world.random.choice(list(undos)))))
        elif standing and world.random.random() < 0.3:
            change = world.random.choice(standing)
            undos[change] = world.run(("changes", "undo", change))
        elif change := world.run(step := world.step()):
            steps[change] = step
        given[iso(world.clock())] = answers(location)
    naive, restored, backup = (world.folder / name for name in ("naive.db", "restored.db", "backup.jsonl"))
    world.cli(*add_art, "--store", naive)
    for change, step in steps.items():
        if change not in undos:
            world.run(step, "--store", naive)
    assert world.rows() == world.rows("--store", naive)
    world.cli("export", "-o", backup)
    world.cli("import", backup, "--store", restored)
    for moment, answered in given.items():
        assert answers(location, known_at=moment) == answers(restored, known_at=moment) == answered
    for change in (change for change in steps if change not in undos):
        assert world.run(("changes", "undo", change), "--store", restored)
    assert world.rows("--store", restored) == []


@pytest.mark.parametrize("seed", seeds(range(12), 2))
def test_random_histories_on_sqlite(cli, fake, clock, tmp_path, location, seed):
    check_random_history(World(cli, fake, clock, tmp_path, seed), location, 24)


def test_a_random_history_on_dynamodb(stack, cli, fake, clock, tmp_path, location):
    check_random_history(World(cli, fake, clock, tmp_path, 99), location, 10)
