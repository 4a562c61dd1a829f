"""Who is who when addresses change, are shared or are given to someone else."""

import pytest

from tests.fakes.entra import entra_source
from tests.world import ACME, BOLT, at, changes, noticed


@pytest.fixture(autouse=True)
def no_grace(world):
    world.config |= {"removals": {"grace": "0s"}, "scope": {"domains": ["agency.example"]}}


def add_extra_source(world, name):
    """A second source, whose one account is granted Bolt."""
    write_extra(world, name)
    world.config["sources"]["extra"] = {"type": "file", "path": "extra.csv"}
    rules = [rule | {"source": "staff"} for rule in world.config["rules"]]
    world.config["rules"] = [*rules, {"source": "extra", "group": "Extra", "clients": ["Bolt"]}]


def write_extra(world, name):
    (world.folder / "extra.csv").write_text(f"id,email,groups\n1,{at(name)},Extra\n")


def test_a_changed_address_keeps_the_seat_with_no_write(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    assert (changes(world.run()), world.writes) == ([], [])


def test_two_people_who_swap_addresses_keep_their_own_seats(world):
    world.staff("ana")
    world.hire("ben", "Strategy")
    world.seat("ben", BOLT)
    world.run()
    world.hire("ana", "Design", email="ben")
    world.hire("ben", "Strategy", email="ana")
    assert changes(world.run()) == []


def test_an_account_made_again_takes_over_the_vanished_ones_seat(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.run()
    del world.people["ana"]
    world.hire("ana-2", "Design", email="ana.married")
    report = world.run()
    assert (changes(report), noticed(report, "relinked")) == ([], ["ana"])
    world.hire("ana-2", status="terminated", email="ana.married")
    assert changes(world.run()) == ["remove ana applied"]


def test_renaming_a_source_keeps_a_renamed_persons_seat(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.run()
    world.config["sources"]["people"] = world.config["sources"].pop("staff")
    assert changes(world.run()) == []


def test_lost_state_holds_a_renamed_persons_removal(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.state_path.unlink()
    assert "remove ana held" in changes(world.run())


def test_a_newcomer_at_a_renamed_persons_old_address_does_not_get_their_seat(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.hire("other-ana", "Admins", email="ana")
    report = world.run()
    assert (changes(report), noticed(report, "conflict")) == ([], ["ana"])


def test_a_leavers_seat_goes_before_their_address_is_invited_for_someone_else(world):
    world.staff("ana")
    world.run()
    world.hire("ana", status="terminated", email="ana.left")
    world.hire("other-ana", "Strategy", email="ana")
    assert changes(world.run()) == ["invite ana applied", "remove ana applied"]
    assert [each.clients for each in world.agency.open_invitations()] == [{BOLT}]


def test_one_address_in_two_sources_is_one_person(world):
    add_extra_source(world, "ANA")
    world.staff("ana")
    world.run()
    assert world.team() == {"ana": {ACME, BOLT}}

    world.hire("ana", "Design", status="terminated")
    report = world.run()
    assert (world.team(), noticed(report, "leaver_has_access")) == ({"ana": {BOLT}}, ["ana"])


@pytest.fixture
def contested(world):
    """Ana is renamed and in no group, and another source grants the address of her seat."""
    world.staff("ana")
    world.run()
    world.hire("ana", email="ana.married")
    add_extra_source(world, "ana")


def test_a_renamed_member_whose_old_address_another_source_grants_is_not_removed(world, contested):
    for _ in range(2):
        report = world.run()
        assert (changes(report), set(noticed(report, "conflict"))) == ([], {"ana"})


def test_a_contested_seat_stays_once_both_accounts_have_one_address(world, contested):
    world.run()
    write_extra(world, "ana.married")
    report = world.run()
    assert (changes(report), report.notices) == (["update ana applied"], [])


def test_a_contested_address_is_invited_once_an_admin_has_removed_its_member(world, contested):
    world.run()
    world.agency.remove_member(world.member("ana").id)
    world.clock.advance(minutes=5)
    assert changes(world.run()) == ["invite ana applied"]


def test_a_contested_seat_goes_once_its_member_is_deactivated(world, contested):
    world.run()
    world.hire("ana", status="terminated", email="ana.married")
    assert changes(world.run()) == ["invite ana applied", "remove ana applied"]


@pytest.mark.parametrize("source", ["the same", "another"])
def test_whoever_joins_at_a_reused_address_does_not_get_the_first_invitees_role(world, source):
    world.agency.invite(at("ana"))
    world.hire("ana", "Admins")
    world.run()
    world.hire("ana", "Admins", email="ana.married")
    if source == "another":
        add_extra_source(world, "ana")
    else:
        world.hire("other-ana", "Strategy", email="ana")
    world.agency.accept(at("ana"))
    for _ in range(2):
        world.run()
        assert world.team() == {"ana": {BOLT}}


def test_an_account_that_one_read_misses_is_not_replaced_by_a_newcomer_at_its_old_address(world):
    world.hire("ana", "Design")
    world.run()
    del world.people["ana"]
    world.hire("other-ana", "Design", email="ana")

    def found_again():
        world.hire("ana", status="terminated", email="ana.left")
        world.save()

    world.before("GET members", found_again)
    assert changes(world.run()) == ["invite ana applied", "revoke ana applied"]


def test_an_expired_invitation_is_not_renewed_for_someone_seated_through_another_source(world):
    add_extra_source(world, "ana.old")
    world.hire("ana", "Design")
    world.run()
    world.agency.accept(at("ana"), as_email="ana@home.example")
    write_extra(world, "ana")
    world.clock.advance(days=8)
    assert changes(world.run()) == ["update ana@home.example applied"]
    assert changes(world.run()) == []


@pytest.fixture
def tenant(world, tls, tmp_path):
    """Entra in place of the file, since it has aliases and lets two users share an address."""
    with entra_source(tls, tmp_path) as source:
        world.config["sources"] = {"entra": dict(source.settings)}
        world.config["rules"] = [{"group": "Design", "clients": ["Acme"]}]
        yield source.server.handler


def add(tenant, key, name, *aliases, **properties):
    addresses = [f"SMTP:{at(name)}", *(f"smtp:{at(alias)}" for alias in aliases)]
    return tenant.add_user(key, at(name), "Design", proxyAddresses=addresses, **properties)


def test_an_alias_matches_an_unlinked_seat(world, tenant):
    world.seat("a.silva")
    add(tenant, "1", "ana", "A.Silva")
    assert changes(world.run()) == ["update a.silva applied"]


@pytest.mark.parametrize("manager_has_seat", [True, False])
def test_a_leavers_address_as_a_managers_alias_does_not_keep_the_seat(
    world, tenant, manager_has_seat
):
    world.seat("lee", ACME)
    leaver = add(tenant, "1", "lee")
    world.run()
    del tenant.objects[leaver]
    tenant.members = {group: [] for group in tenant.members}
    add(tenant, "2", "boss", "lee")
    if manager_has_seat:
        world.seat("boss", ACME)
    world.run()
    assert (world.member("lee"), world.invited()) == (None, [] if manager_has_seat else ["boss"])


def test_an_alias_does_not_give_a_second_seat(world, tenant):
    world.seat("boss", ACME)
    world.seat("lee", ACME)
    add(tenant, "1", "boss", "lee")
    assert changes(world.run()) == ["remove lee held"]


@pytest.mark.parametrize("accounts", [[["ana"], ["ana"]], [["ben", "ana"], ["cal", "ana"]]])
def test_where_two_could_claim_a_seat_nothing_changes(world, tenant, accounts):
    world.seat("ana", BOLT)
    for key, addresses in enumerate(accounts):
        add(tenant, str(key), *addresses)
    report = world.run()
    assert changes(report) == []
    assert "ana" in noticed(report, "conflict")


def test_a_leaver_whose_aliases_fit_two_seats_is_told_of(world, tenant):
    world.seat("lee")
    world.seat("l.park")
    add(tenant, "1", "lee.park", "lee", "l.park", accountEnabled=False)
    report = world.run()
    assert (changes(report), noticed(report, "leaver_has_access")) == ([], ["l.park", "lee"])


def test_a_dead_account_at_a_rehired_persons_address_is_no_obstacle(world, tenant):
    add(tenant, "old", "ana", accountEnabled=False)
    add(tenant, "new", "ana")
    assert changes(world.run()) == ["invite ana applied"]
    world.agency.accept(at("ana"))
    report = world.run()
    assert (changes(report), report.notices) == ([], [])


def test_protection_by_an_accounts_address_outlasts_the_account(world):
    world.hire("ana", "Design")
    world.run()
    world.agency.accept(at("ana"), "ana@home.example")
    world.run()
    world.config["scope"]["protect"] = [at("ana")]
    del world.people["ana"]
    assert [changes(world.run()) for _ in range(2)] == [[], []]


def test_a_leaver_in_no_mapped_group_whom_another_source_grants_is_told_of(world):
    add_extra_source(world, "ana")
    world.seat("ana", BOLT)
    world.hire("ana", "Finance")
    assert noticed(world.run(), "leaver_has_access") == []
    world.hire("ana", "Finance", status="terminated")
    report = world.run()
    assert (changes(report), noticed(report, "leaver_has_access")) == ([], ["ana"])


def test_a_renamed_leavers_seat_does_not_pass_to_the_joiner_who_waits_for_its_address(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.run()
    world.hire("other-ana", "Admins", email="ana")
    del world.people["ana"]
    for _ in range(2):
        report = world.run()
        assert (changes(report), set(noticed(report, "conflict"))) == ([], {"ana"})
    world.agency.remove_member(world.member("ana").id)
    world.clock.advance(minutes=5)
    assert changes(world.run()) == ["invite ana applied"]


def test_a_row_without_an_id_can_be_corrected_to_the_address_of_its_seat(world):
    add_extra_source(world, "ana")
    extra = world.folder / "extra.csv"
    extra.write_text(f"email,groups\n{at('ana')},Extra\n")
    world.run()
    world.agency.accept(at("ana"), "ana@home.example")
    world.run()
    extra.write_text("email,groups\nana@home.example,Extra\n")
    report = world.run()
    assert (changes(report), [notice.code for notice in report.notices]) == ([], ["relinked"])


def test_a_deleted_sources_link_does_not_give_a_leavers_seat_to_a_joiner(world):
    rules = world.config["rules"]
    add_extra_source(world, "ana")
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.run()
    del world.config["sources"]["extra"]
    world.config["rules"] = rules
    world.hire("other-ana", "Admins", email="ana")
    world.hire("ana", email="ana.married")
    assert changes(world.run()) == ["invite ana applied", "remove ana applied"]
