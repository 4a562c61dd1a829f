"""What must hold for any team and any directory. Cases are random, from fixed seeds."""

import random
from copy import deepcopy
from dataclasses import replace
from itertools import combinations

import pytest

from syncd.engine.changes import Update, plan_id
from syncd.engine.plan import make_plan
from syncd.run.reader import Reader
from syncd.run.write_order import schedule_writes
from syncd.state.journal import Journal
from syncd.state.store import open_store
from syncd.team.api import TeamApi
from syncd.team.records import Access, Member, Team
from tests.world import ACME, BOLT, CORK, at

GROUPS = [
    "Admins",
    "Design",
    "Design",
    "Strategy",
    "Strategy",
    "Quality",
    "client-cork",
    "client-x",
    "Bots",
]
STATUSES = ["active"] * 6 + ["terminated", "terminated", "staged", "unheard-of"]
NAMES = [f"p{number}" for number in range(12)]
UNTOUCHABLE = ["owner", "safe", "pat@studio.example"]
WEIGHTS = {
    "client_grants": lambda a, b: len({*b.clients} - {*a.clients}) * (a.role == b.role),
    "client_losses": lambda a, b: len({*a.clients} - {*b.clients}) * (a.role == b.role),
    "demotions": lambda a, b: (a.role, b.role) == ("admin", "member"),
}


def some(rng, items, most):
    return sorted(set(rng.sample(items, rng.randint(0, most))))


def stir_directory(world, rng):
    for name in rng.sample([*NAMES, "owner", "safe"], 9):
        world.hire(name, *some(rng, GROUPS, 3), status=rng.choice(STATUSES))
        world.people[name].name = rng.choice(["Art", "Art", "Video", "Sales", ""])
        if rng.random() < 0.1:
            world.people[name].email = at(f"{name}.renamed")
        if rng.random() < 0.1:
            del world.people[name]


def add_finer_rules(world, rng):
    config = world.config
    world.hire("bot", "Bots")
    config["rules"][1]["except"] = ["Bots"]
    config["rules"][2]["where"] = {"name": ["Art", "Video"]}
    config["rules"][-1] |= {"seat": rng.random() < 0.5, "ignore": some(rng, ["client-x"], 1)}
    config["rules"].append(
        {"group_like": "Qual*", "role": "admin", "seat": False, "except": "Bots"}
    )
    config["rules"].append({"everyone": True, "where": {"name": "Video"}})
    config["invitations"] = {"domains": rng.choice([[], ["agency.example"], ["other.example"]])}
    config["limits"] |= {key: rng.choice([None, 0, 1, 3]) for key in WEIGHTS}
    first, second, third, fourth = rng.sample(NAMES, 4)
    config["exceptions"] = [
        {
            "email": at(first),
            "clients": ["Cork"],
            "until": rng.choice(["2020-01-01", "2999-01-01"]),
        },
        {"email": at(second), "role": "admin"},
        {"email": at(third), "same_as": at(rng.choice([fourth, f"{third}.renamed"]))},
        {"email": at("safe"), "role": "admin"},
    ]


def random_world(world, seed):
    """A team with a past, which has since drifted from its directory."""
    rng = random.Random(seed)
    world.config["rules"] += [{"group": "Quality", "clients": "all"}, {"group": "client-{client}"}]
    world.config["scope"] = {"domains": some(rng, ["agency.example"], 1), "protect": [at("safe")]}
    world.config["removals"] = {"grace": rng.choice(["0s", "0s", "1h"])}
    world.config["limits"] = {"removal_percent": rng.choice([None, None, 20])}
    world.hire("anchor", "Design")
    if seed % 2:
        add_finer_rules(world, rng)
    for name in [*rng.sample(NAMES, 8), *UNTOUCHABLE[1:]]:
        role = rng.choice(["member"] * 4 + ["admin"])
        world.seat(name, *some(rng, [ACME, BOLT, CORK], 3), role=role)
    untouchable = deepcopy([world.member(name) for name in UNTOUCHABLE])
    stir_directory(world, rng)
    world.run()
    for invitation in world.agency.open_invitations():
        if rng.random() < 0.4:
            world.agency.accept(invitation.email)
    stir_directory(world, rng)
    return rng, untouchable


def effects(report, done):
    rows = [
        change.model_dump(exclude={"detail", "waiting_since", "due_at"})
        for change in report.changes
    ]
    return [row | {"status": row["status"].replace(done, "done")} for row in rows]


@pytest.mark.parametrize("seed", range(20))
def test_a_run_does_what_its_preview_said_spares_the_untouchable_and_settles(world, seed):
    _, untouchable = random_world(world, seed)
    preview, run = world.run(preview=True), world.run()
    assert effects(preview, "planned") == effects(run, "applied")
    assert preview.seats == run.seats

    team = world.team()
    for change in run.with_status("applied"):
        if change.kind in ("update", "remove"):
            after = change.after and (
                "admin" if change.after.role == "admin" else {*change.after.clients}
            )
            assert team.get(change.email.removesuffix("@agency.example")) == after
    assert [world.member(name) for name in UNTOUCHABLE] == untouchable

    again = world.run()
    assert world.writes == []
    assert again.seats.before == run.seats.after


@pytest.mark.parametrize("seed", range(101, 141, 2))
def test_no_day_exceeds_a_limit_and_nobody_left_out_is_invited(world, seed):
    random_world(world, seed)
    invitations = [change for change in world.run().changes if change.kind == "invite"]
    with open_store(world.state_path) as store:
        made = [c for c in Journal(store).counted(world.clock.now()) if isinstance(c, Update)]
    for key, weight in WEIGHTS.items():
        if (most := world.config["limits"][key]) is not None:
            assert sum(weight(change.before, change.after) for change in made) <= most

    rows, seating = {row.email: row for row in world.people.values()}, {"Admins", "Quality"}
    seating |= {"client-cork"} if world.config["rules"][4]["seat"] else set()
    for row in (rows[change.email] for change in invitations):
        groups = set(row.groups)
        by_design = "Design" in groups and "Bots" not in groups
        by_value = row.name == "Video" or ("Strategy" in groups and row.name == "Art")
        assert groups & seating or by_design or by_value
        assert world.config["invitations"]["domains"] != ["other.example"]


@pytest.mark.parametrize("seed", range(20))
def test_the_order_of_the_input_does_not_matter(world, seed):
    rng, _ = random_world(world, seed)
    config, now, asked = world.loaded(), world.clock.now(), []
    with open_store(config.state) as store, world.runtime.http(config) as http:
        memory = store.load()
        reader = Reader(config, TeamApi(config.team, http, world.runtime.pacer), memory)
        plan = reader.plan(
            reader.sources(), lambda f: asked.append(f) or make_plan(config, f, memory, [], now)
        )

    def shuffled(mapping):
        return dict(rng.sample(list(mapping.items()), len(mapping)))

    facts = asked[-1]
    snapshot = facts.snapshots["staff"]
    groups = {name: found[::-1] for name, found in shuffled(snapshot.groups).items()}
    facts = replace(
        facts,
        snapshots={"staff": replace(snapshot, accounts=shuffled(snapshot.accounts), groups=groups)},
        team=replace(
            facts.team, members=shuffled(facts.team.members), clients=shuffled(facts.team.clients)
        ),
    )
    memory = replace(memory, seats=shuffled(memory.seats), invitations=shuffled(memory.invitations))
    other = make_plan(config, facts, memory, [], now)
    assert (other.changes, other.notices, other.memory) == (plan.changes, plan.notices, plan.memory)
    assert plan_id(other.changes[::-1], "planned") == plan_id(plan.changes, "planned")


def test_no_smaller_set_of_writes_exists():
    for seed in range(1500):
        rng = random.Random(seed)
        clients = list("ABCDE")[: rng.randint(1, 5)]
        updates = []
        for number in range(rng.randint(1, 6)):
            before = Access("member", frozenset(some(rng, clients, len(clients))))
            flipped = {rng.choice(clients), *some(rng, clients, min(2, len(clients)))}
            after = (
                Access("admin")
                if rng.random() < 0.1
                else Access("member", before.clients ^ flipped)
            )
            updates.append(
                Update(email=f"m{number}", before=before, after=after, member_id=f"m{number}")
            )
        members = {
            c.member_id: Member(c.member_id, c.email, c.address, c.before.role) for c in updates
        }
        writes = schedule_writes(updates, Team(members, {}, {}, None))

        def covers(written, updates=updates):
            return all(
                c.member_id in written
                or (c.after.role == "member" and c.before.clients ^ c.after.clients <= {*written})
                for c in updates
            )

        assert covers([w.client_id or updates[w.positions[0]].member_id for w in writes]), seed
        assert not any(map(covers, combinations([*members, *clients], len(writes) - 1))), seed
