"""The LDAP connector against a real Active Directory domain controller, Samba's."""

from datetime import UTC, datetime, timedelta

import pytest

from syncd.directory import ReadError, State
from syncd.testing import ConnectorSuite, Source, connect, read
from tests.fakes.reads import emails
from tests.ldap.domain import find_samba
from tests.ldap.hosting import NAME
from tests.ldap.layouts import BASE, ROOT, ad_group, ad_user, dn, unit
from tests.ldap.whole_runs import WholeRuns
from tests.programs import skipped_if_missing
from tests.world import at

with skipped_if_missing():
    find_samba()

pytestmark = pytest.mark.xdist_group("samba")

FORMER = f"OU=Former,{ROOT}"
SCHEMA_IDS = {
    "userAccountControl": "bf967a68-0de6-11d0-a285-00aa003049e2",
    "accountExpires": "bf967915-0de6-11d0-a285-00aa003049e2",
    "primaryGroupID": "bf967a00-0de6-11d0-a285-00aa003049e2",
    "member": "bf9679c0-0de6-11d0-a285-00aa003049e2",
}


class TestActiveDirectory(ConnectorSuite, WholeRuns):
    @pytest.fixture
    def source(self, domain):
        return Source(domain.settings, domain.fill, attribute="department")


def in_design(*users):
    entries = {dn(user["cn"]): user for user in users}
    return entries | {dn("Design"): ad_group("Design", entries)}


def hide(domain, name, attribute):
    domain.alter("deny", dn(name), f"(OD;;RP;{SCHEMA_IDS[attribute]};;AU)")


def ticks(time):
    return str((time - datetime(1601, 1, 1, tzinfo=UTC)) // timedelta(seconds=1) * 10**7)


def test_nested_and_primary_groups_count_and_a_loop_ends(domain):
    domain.load(
        {dn(name): ad_user(name) for name in ("ana", "Lee, Ben (*)", "cal", "dee")}
        | {dn("Lee, Ben (*)"): ad_user("Lee, Ben (*)", mail=at("ben"))}
        | {dn("Video"): ad_group("Video", [dn("Lee, Ben (*)"), dn("cal")])}
        | {dn("Design"): ad_group("Design", [dn("ana"), dn("Video")])}
    )
    domain.alter("replace", dn("Video"), {"member": [dn("Lee, Ben (*)"), dn("cal"), dn("Design")]})
    domain.alter("replace", dn("cal"), {"primaryGroupID": domain.rid(dn("Video"))})
    assert emails(read(domain.settings, "Design")) == {at("ana"), at("ben"), at("cal")}


def test_domain_users_holds_people_whom_its_list_does_not_name(domain):
    domain.load({dn("ana"): ad_user("ana")})
    snapshot = read({**domain.settings, "base_dn": ROOT}, "Domain Users")
    assert emails(snapshot) == {at("ana"), None}


def test_everyone_in_the_domain_leaves_out_built_in_accounts(domain):
    domain.load({dn("ana"): ad_user("ana")})
    with connect({**domain.settings, "base_dn": ROOT}) as connector:
        assert [account.email for account in connector.everyone()] == [at("ana")]


def test_contacts_computers_and_people_of_other_forests_do_not_count(domain):
    others = {
        dn("pen-pal"): {"objectClass": "contact", "mail": at("pen-pal")},
        dn("laptop"): {"objectClass": "computer", "mail": at("laptop")},
    }
    members = [dn("ana"), *others, "<SID=S-1-5-21-1-2-3-1104>"]
    local = ad_group("Local", members, groupType="-2147483644")
    domain.load({dn("ana"): ad_user("ana"), **others, dn("Local"): local})
    snapshot = read(domain.settings, "Local")
    ((code, message),) = snapshot.notices
    assert (code, emails(snapshot)) == ("member_without_account", {at("ana")})
    assert [name in message for name in ("pen-pal", "S-1-5-21-1-2-3", "laptop")] == [1, 1, 0]


def test_disabled_and_expired_accounts_are_deactivated(domain):
    now = datetime.now(UTC)
    domain.load(
        in_design(
            ad_user("off", userAccountControl="546"),
            ad_user("expired", accountExpires=ticks(datetime(2020, 2, 1, tzinfo=UTC))),
            ad_user("just", accountExpires=ticks(now - timedelta(minutes=1))),
            ad_user("soon", accountExpires=ticks(now + timedelta(hours=1))),
            ad_user("zero", accountExpires="0"),
            ad_user("never", accountExpires="9223372036854775807"),
        )
    )
    accounts = {a.name: a for a in read(domain.settings, "Design").accounts.values()}
    leavers = {name for name, a in accounts.items() if a.state is not State.ACTIVE}
    assert leavers == {"off", "expired", "just"}
    assert (accounts["off"].status, accounts["expired"].status) == (
        "disabled",
        "expired on 2020-02-01",
    )
    with connect(domain.settings, ["accountExpires"]) as connector:
        found = connector.deactivated([account.id for account in accounts.values()])
        dates = {a.name: a.attributes["accountExpires"] for a in connector.everyone()}
    assert set(found) == {accounts[name].id for name in leavers}
    assert dates["expired"] == ("2020-02-01T00:00:00+00:00",)
    assert dates["zero"] == dates["never"] == ()


def test_a_disabled_filter_adds_to_the_domain_s_own_flag(domain):
    off = ad_user("off", userAccountControl="546")
    domain.load(in_design(ad_user("ana"), ad_user("left", employeeType="left"), off))
    settings = {**domain.settings, "disabled_filter": "(employeeType=left)"}
    accounts = read(settings, "Design").accounts
    assert [a.name for a in accounts.values() if a.state is not State.DEACTIVATED] == ["ana"]
    with connect(settings) as connector:
        assert {accounts[key].name for key in connector.deactivated([*accounts])} == {"left", "off"}
        assert "disabled or expired or matched by (employeeType=left)" in connector.describe()[1]


def test_aliases_are_the_mail_addresses_and_the_upn_is_only_a_login(domain):
    proxies = ["smtp:old@agency.example", "SMTP:ana@agency.example", "sip:call@agency.example"]
    ana = ad_user("ana", mail=[], proxyAddresses=proxies, userPrincipalName="a1@agency.test")
    ben = ad_user("ben", mail="b@agency.test", userPrincipalName="B@agency.test")
    domain.load(in_design(ana, ben))
    with connect(domain.settings) as connector:
        assert {a.email: (a.aliases, a.logins) for a in connector.everyone()} == {
            at("ana"): (("a1@agency.test", at("old")), ("a1@agency.test",)),
            "b@agency.test": ((), ()),
        }
        assert [a.name for a in connector.lookup_addresses(["A1@agency.test"])] == ["ana"]
        assert connector.lookup_addresses([at("call")]) == []
    by_upn = read({**domain.settings, "email_attribute": "userPrincipalName"}, "Design")
    assert emails(by_upn) == {"a1@agency.test", "B@agency.test"}


def test_ids_outlive_a_rename_and_a_move_out_of_the_base(domain):
    domain.load({FORMER: unit("Former")} | in_design(ad_user("ana"), ad_user("ben")))
    before = read(domain.settings, "Design")
    (group,) = before.groups["Design"]
    domain.alter("rename", dn("Design"), dn("Studio", FORMER))
    domain.alter("replace", dn("Studio", FORMER), {"member": [dn("ana")]})
    domain.alter("rename", dn("ben"), dn("left-ben", FORMER))
    domain.alter("replace", dn("left-ben", FORMER), {"userAccountControl": "546"})

    after = read(domain.settings, group.id, linked=before.accounts)
    assert after.groups[group.id][0].name == "Studio"
    assert after.accounts.keys() == before.accounts.keys()
    assert {a.email: a.state for a in after.accounts.values()} == {
        at("ana"): State.ACTIVE,
        at("ben"): State.DEACTIVATED,
    }


def test_an_id_is_the_guid_as_the_domain_writes_it(domain):
    domain.load(in_design(ad_user("ana")))
    (guid,) = read(domain.settings, "Design").accounts
    domain.alter("replace", f"<GUID={guid}>", {"mail": at("found")})
    assert emails(read(domain.settings, "Design")) == {at("found")}


@pytest.mark.parametrize("attribute", ["userAccountControl", "accountExpires", "primaryGroupID"])
def test_a_hidden_state_is_never_taken_for_active(domain, attribute):
    domain.load(in_design(ad_user("ana"), ad_user("ben")))
    hide(domain, "ben", attribute)
    accounts = read(domain.settings, "Design").accounts.values()
    assert {a.name: a.state for a in accounts} == {"ana": State.ACTIVE, "ben": State.UNKNOWN}
    hide(domain, "ana", attribute)
    with pytest.raises(ReadError, match=f"may not read {attribute}"):
        read(domain.settings, "Design")


def test_a_hidden_list_of_members_is_not_an_empty_one(domain):
    domain.load(in_design(ad_user("ana")))
    hide(domain, "Design", "member")
    with pytest.raises(ReadError, match=r"members of CN=Design,.* cannot be read"):
        read({**domain.settings, "allow_empty": True}, "Design")


def test_a_hidden_member_is_not_taken_for_a_leaver(domain):
    board = f"OU=Board,{BASE}"
    people = {dn("ana"): ad_user("ana"), dn("ceo", board): ad_user("ceo")}
    domain.load({board: unit("Board"), **people, dn("Design"): ad_group("Design", people)})
    domain.alter("deny", board, "(D;CI;RPLC;;;AU)")
    with pytest.raises(ReadError, match=r"CN=ceo,.* is in a mapped group, but cannot be read"):
        read(domain.settings, "Design")


def test_a_group_can_be_named_by_its_dn_or_its_address(domain):
    group = ad_group("Film, TV", [dn("ana")], mail="film@agency.example")
    domain.load({dn("ana"): ad_user("ana"), dn("Film, TV"): group})
    for name in (dn("film, tv"), "Film@agency.example", "{client}@agency.example"):
        assert emails(read(domain.settings, name)) == {at("ana")}


def test_starttls_and_a_upn_to_sign_in_with_work(domain):
    domain.load(in_design(ad_user("ana")))
    keys = {"url": f"ldap://{NAME}", "bind_dn": "syncd@agency.test"}
    assert emails(read(domain.settings | keys, "Design")) == {at("ana")}


def test_a_refused_sign_in_fails_with_the_fix(domain):
    with pytest.raises(ReadError, match=r"data 52e.*Check bind_dn and password"):
        read({**domain.settings, "password": "wrong"}, "Design")
    with pytest.raises(ReadError, match="Use an ldaps:// URL"):
        read({**domain.settings, "url": f"ldap://{domain.address}"}, "Design")

    domain.load({dn("off"): ad_user("off", userAccountControl="546")})
    domain.alter("password", dn("off"), domain.settings["password"])
    domain.alter("replace", dn("off"), {"userAccountControl": "546"})
    with pytest.raises(ReadError, match="in bind_dn is disabled"):
        read({**domain.settings, "bind_dn": dn("off")}, "Design")
