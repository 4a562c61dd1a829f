"""Reading groups and people from Entra."""

import subprocess
import sys
from itertools import count
from threading import Barrier

import httpx
import pytest

from syncd.directory import ReadError, State, fold
from syncd.sources.snapshot import merge_reads
from syncd.testing import LocalServer, Person, read
from tests.fakes import reads
from tests.fakes.entra import graph_error, object_id
from tests.fakes.fixtures import vendor_fixture
from tests.fakes.reads import asked, emails
from tests.fakes.small_pages import SuiteWithSmallPages

GUEST_UPN = "gia_studio.example#EXT#@agency.onmicrosoft.com"
GUEST = {"userType": "Guest", "userPrincipalName": GUEST_UPN}


source = vendor_fixture("entra")


@pytest.fixture
def tenant(source):
    tenant = source.server.handler
    tenant.add_user("ana", "ana@agency.example", "Design")
    return tenant


class TestConformance(SuiteWithSmallPages):
    pass


def crowd(size, *groups):
    return [Person(str(n), f"p{n}@agency.example", groups) for n in range(size)]


def alter(source, path, change):
    """Passes the body of each answer for `path` through `change`, which may give a response."""

    def change_body(request, answer):
        changed = change(request, answer.json())
        return changed if isinstance(changed, httpx.Response) else httpx.Response(200, json=changed)

    reads.alter(source, path, change_body)


class TestPeople:
    def test_nested_people_count_even_when_groups_hold_each_other(self, source, tenant):
        tenant.add_group("Motion", "Design")
        tenant.add_group("3D", "Motion")
        tenant.add_group("Design", "3D")
        ben = tenant.add_user("ben", "ben@agency.example", "3D")
        snapshot = read(source.settings, "Design")
        assert emails(snapshot) == {"ana@agency.example", "ben@agency.example"}
        assert snapshot.accounts[ben].groups == (snapshot.groups["Design"][0].id,)

    @pytest.mark.parametrize("kind", ["device", "orgContact", "servicePrincipal"])
    def test_only_users_are_people(self, source, tenant, kind):
        properties = {"mail": "thing@agency.example", "accountEnabled": True}
        tenant.add(f"#microsoft.graph.{kind}", "thing", "Design", **properties)
        assert emails(read(source.settings, "Design")) == {"ana@agency.example"}

    def test_aliases_are_smtp_addresses_and_the_sign_in_name(self, source, tenant):
        ben = tenant.add_user(
            "ben",
            "Ben@Agency.example",
            "Design",
            userPrincipalName="b.okoro@agency.example",
            proxyAddresses=["smtp:bo@agency.example", "SMTP:ben@agency.example", "SIP:s@a.example"],
            otherMails=["ben@home.example"],
        )
        account = read(source.settings, "Design").accounts[ben]
        assert account.email == "Ben@Agency.example"
        assert account.aliases == ("b.okoro@agency.example", "bo@agency.example")

    @pytest.mark.parametrize(
        ("proxies", "expected"),
        [
            (["smtp:old@agency.example", "SMTP:main@agency.example"], "main@agency.example"),
            (["smtp:old@agency.example"], "upn@agency.example"),
            (None, "upn@agency.example"),
        ],
    )
    def test_without_mail_the_next_best_address_is_used(self, source, tenant, proxies, expected):
        properties = {"proxyAddresses": proxies, "userPrincipalName": "upn@agency.example"}
        ben = tenant.add_user("ben", None, "Design", **properties)
        assert read(source.settings, "Design").accounts[ben].email == expected

    def test_a_short_list_then_a_full_one_loses_nobody(self, source, tenant):
        tenant.add_user("ben", "ben@agency.example", "Design")
        reads = count(1)
        alter(source, "Members", lambda _, body: {"value": body["value"][: next(reads)]})
        first, second = read(source.settings, "Design"), read(source.settings, "Design")
        assert (len(first.accounts), len(merge_reads(first, second).accounts)) == (1, 2)


class TestGuests:
    def test_are_left_out_and_told_in_one_notice(self, source, tenant):
        for n in range(7):
            tenant.add_user(f"guest{n}", f"g{n}@studio.example", "Design", "Strategy", **GUEST)
        snapshot = read(source.settings, "Design", "Strategy")
        assert emails(snapshot) == {"ana@agency.example"}
        ((code, message),) = snapshot.notices
        assert code == "guests_left_out"
        assert "7 guests from outside the organisation are left out: g0@studio.example, " in message
        assert "g4@studio.example and 2 more. Set guests: true" in message

    def test_count_under_their_own_address_when_let_in(self, source, tenant):
        gia = tenant.add_user("gia", "gia@studio.example", "Design", **GUEST)
        snapshot = read({**source.settings, "guests": True}, "Design")
        account = snapshot.accounts[gia]
        assert (account.email, account.aliases) == ("gia@studio.example", ())
        assert (account.state, snapshot.notices) == (State.ACTIVE, ())

    @pytest.mark.parametrize("user_type", ["Guest", "Member", None])
    @pytest.mark.parametrize("mail", [None, GUEST_UPN, GUEST_UPN.lower()])
    def test_the_made_up_sign_in_name_is_never_an_address(self, source, tenant, user_type, mail):
        gia = tenant.add_user("gia", mail, "Design", **GUEST | {"userType": user_type})
        account = read({**source.settings, "guests": True}, "Design").accounts[gia]
        assert (account.email, account.aliases, account.state) == (None, (), State.UNKNOWN)

    @pytest.mark.parametrize(
        ("user_type", "name", "counts"),
        [("Member", GUEST_UPN, True), (None, GUEST_UPN, False), (None, "g@agency.example", True)],
    )
    def test_the_user_type_decides_else_the_name(self, source, tenant, user_type, name, counts):
        properties = {"userType": user_type, "userPrincipalName": name}
        gia = tenant.add_user("gia", "gia@studio.example", "Design", **properties)
        assert (gia in read(source.settings, "Design").accounts) is counts

    @pytest.mark.parametrize(("enabled", "state"), [(True, "active"), (False, "deactivated")])
    def test_a_linked_one_who_is_left_out_keeps_their_state(self, source, tenant, enabled, state):
        gia = tenant.add_user(
            "gia", "gia@studio.example", "Design", accountEnabled=enabled, **GUEST
        )
        account = read(source.settings, "Design", linked=[gia]).accounts[gia]
        assert (account.state, account.groups) == (state, ())

    def test_groups_of_only_guests_fail_naming_the_key(self, source, tenant):
        tenant.add_user("gia", "gia@studio.example", "Freelance", **GUEST)
        with pytest.raises(ReadError, match=r"only guests\. 1 guest .* is left out.*guests: true"):
            read(source.settings, "Freelance")
        assert not read({**source.settings, "allow_empty": True}, "Freelance").accounts


class TestPermissions:
    @pytest.mark.parametrize("instead", [set(), {"User.ReadBasic.All"}])
    def test_members_with_null_fields_fail_naming_the_permission(self, source, tenant, instead):
        tenant.app.permissions = {"GroupMember.Read.All", *instead}
        with pytest.raises(ReadError, match=r"permission User\.Read\.All, then choose Grant admin"):
            read(source.settings, "Design")

    def test_denied_groups_fail_naming_the_permission(self, source, tenant):
        tenant.app.permissions = set()
        with pytest.raises(ReadError, match=r"403 Authorization_RequestDenied.*GroupMember\.Read"):
            read(source.settings, "Design")

    def test_a_denied_look_up_is_not_a_deleted_account(self, source, tenant):
        tenant.app.permissions = {"GroupMember.Read.All"}
        tenant.add_group("Quality")
        with pytest.raises(ReadError, match=r"403.*User\.Read\.All"):
            read({**source.settings, "allow_empty": True}, "Quality", linked=[object_id("ana")])

    @pytest.mark.parametrize("quietly", [False, True])
    @pytest.mark.parametrize("visibility", ["HiddenMembership", "Hiddenmembership"])
    def test_hidden_members_need_their_permission(self, source, tenant, quietly, visibility):
        tenant.denies_hidden_quietly = quietly
        tenant.add_group("Board", visibility=visibility)
        ben = tenant.add_user("ben", "ben@agency.example", "Board")
        with pytest.raises(ReadError, match=r"Member\.Read\.Hidden"):
            read(source.settings, "Design", "Board")
        tenant.app.permissions.add("Member.Read.Hidden")
        assert ben in read(source.settings, "Design", "Board").accounts

    def test_an_empty_hidden_group_is_believed_only_if_the_token_shows_why(self, source, tenant):
        tenant.add_group("Board", visibility="HiddenMembership")
        tenant.app.permissions.add("Member.Read.Hidden")
        assert emails(read(source.settings, "Design", "Board")) == {"ana@agency.example"}
        tenant.app.opaque_tokens = True
        with pytest.raises(ReadError, match='"Board" hides its members'):
            read(source.settings, "Design", "Board")


class TestGroups:
    def test_two_of_one_name_fail_with_their_ids(self, source, tenant):
        other = tenant.add_group("design", key="other")
        with pytest.raises(ReadError, match=f'2 groups are called "Design".*{other}'):
            read(source.settings, "Design")

    @pytest.mark.parametrize("name", ["x" * 256, "🎨" * 100, "'" * 120, "x' or id eq 'y"])
    def test_a_name_that_strains_a_filter_is_found(self, source, tenant, name):
        tenant.add_user("ben", "ben@agency.example", name)
        tenant.add_user("cal", "cal@agency.example", name[:-1])
        assert emails(read(source.settings, name)) == {"ben@agency.example"}

    @pytest.mark.parametrize("name", [object_id("a name"), "Quality ", "Cafe\u0301"])
    def test_a_name_that_the_filter_misses_is_found_by_listing(self, source, tenant, name):
        tenant.add_user("ben", "ben@agency.example", name)
        assert emails(read(source.settings, fold(name))) == {"ben@agency.example"}

    def test_ids_names_and_patterns_mix(self, source, tenant):
        quality = tenant.add_group("Quality")
        tenant.add_group("Acme team")
        tenant.add_group("Client O'Neil")
        for pattern, name in (("{client} team", "Acme team"), ("client {client}", "Client O'Neil")):
            groups = read(source.settings, "Design", quality.upper(), pattern).groups
            names = {group.name for found in groups.values() for group in found}
            assert names == {"Design", "Quality", name}

    def test_one_deleted_during_the_read_fails_it(self, source, tenant):
        quality = tenant.add_group("Quality")
        alter(source, "/groups", lambda _, body: tenant.objects.pop(quality) and body)
        with pytest.raises(ReadError, match="404 Request_ResourceNotFound"):
            read(source.settings, "Design", "Quality")


class TestLookUp:
    @pytest.mark.parametrize(
        "answer",
        [
            httpx.Response(404),
            httpx.Response(404, html="<h1>Not found</h1>"),
            httpx.Response(404, json={"error": "Request_ResourceNotFound"}),
            httpx.Response(404, json={"error": {"code": "UnknownError", "message": ""}}),
        ],
    )
    def test_only_graphs_own_404_means_deleted(self, source, tenant, answer):
        gone = object_id("gone")
        assert gone not in read(source.settings, "Design", linked=[gone]).accounts
        alter(source, gone, lambda *_: answer)
        with pytest.raises(ReadError, match="HTTP 404"):
            read(source.settings, "Design", linked=[gone])

    @pytest.mark.parametrize("code", ["ResourceNotFound", "itemNotFound"])
    def test_graphs_404_can_be_worded_in_other_ways(self, source, tenant, code):
        gone = object_id("gone")
        alter(source, gone, lambda *_: graph_error(404, code, "").response)
        assert emails(read(source.settings, "Design", linked=[gone])) == {"ana@agency.example"}

    def test_a_batch_that_holds_too_many_takes_nobodys_groups_away(self, source, tenant):
        left = [tenant.add_user(person.key, person.email) for person in crowd(10)]
        ana = tenant.objects[object_id("ana")]
        alter(source, "/users", lambda _, body: {"value": [ana, *body["value"]]})
        accounts = read(source.settings, "Design", linked=left).accounts
        assert accounts[ana["id"]].groups == (object_id("group Design"),)

    def test_ids_from_another_kind_of_source_find_nobody(self, source, tenant):
        tenant.add_user("ben", "ben@agency.example")
        linked = ["ben@agency.example", *(f"00u{n}#?" for n in range(9))]
        assert emails(read(source.settings, "Design", linked=linked)) == {"ana@agency.example"}

    def test_someone_missing_from_a_batch_is_asked_for_alone(self, source, tenant):
        left = [tenant.add_user(p.key, p.email, accountEnabled=False) for p in crowd(10)]
        alter(source, "/users", lambda _, body: {"value": body["value"][1:]})
        accounts = read(source.settings, "Design", linked=left).accounts
        assert [accounts[key].state for key in left] == [State.DEACTIVATED] * 10


class TestPaging:
    @pytest.fixture(autouse=True)
    def three_pages(self, source, tenant):
        tenant.fill(crowd(2000, "Design"))

    def test_an_empty_page_can_lead_to_more(self, source):
        def empty_first(request, body):
            if "again" in request.url.params:
                return body
            return {"value": [], "@odata.nextLink": f"{request.url}&again=1"}

        alter(source, "Members", empty_first)
        assert len(read(source.settings, "Design").accounts) == 2000

    @pytest.mark.parametrize("path", ["/groups", "Members"])
    def test_a_looping_link_fails(self, source, path):
        alter(source, path, lambda request, body: body | {"@odata.nextLink": str(request.url)})
        with pytest.raises(ReadError, match="loops"):
            read(source.settings, "Design")

    @pytest.mark.parametrize("path", ["/groups", "Members"])
    def test_a_foreign_link_fails_and_is_not_followed(self, source, tenant, tls, path):
        with LocalServer(tenant, tls) as other:
            other.requests = []
            alter(source, path, lambda _, body: body | {"@odata.nextLink": f"{other.url}/v1.0/x"})
            with pytest.raises(ReadError, match="another origin"):
                read(source.settings, "Design")
            assert other.requests == []

    @pytest.mark.parametrize(
        "body",
        [
            {"value": None},
            {"value": [None]},
            {"value": [{"id": "1", "accountEnabled": True}]},
            {"value": [{"@odata.type": "#microsoft.graph.user", "accountEnabled": True}]},
            {"value": [], "@odata.nextLink": 2},
            {"value": [], "@odata.nextLink": ""},
        ],
    )
    def test_a_later_page_of_the_wrong_shape_fails(self, source, body):
        alter(source, "Members", lambda r, good: body if "$skiptoken" in r.url.params else good)
        with pytest.raises(ReadError, match=r"has no valid|loops"):
            read(source.settings, "Design")

    def test_an_expired_token_starts_the_listing_afresh(self, source, tenant):
        pages = count(1)

        def expire_once(request, body):
            if next(pages) == 2:
                tenant.page_tokens.clear()
                tenant.members[object_id("group Design")].remove(object_id("0"))
            return httpx.Response(400 if "error" in body else 200, json=body)

        alter(source, "Members", expire_once)
        accounts = read(source.settings, "Design").accounts
        assert (len(accounts), object_id("0") in accounts) == (1999, False)

    @pytest.mark.parametrize(
        "code", ["Directory_ExpiredPageToken", "DirectoryPageTokenNotFoundException"]
    )
    def test_tokens_that_keep_expiring_fail(self, source, code):
        lost = graph_error(400, code, "").response
        alter(source, "Members", lambda r, good: lost if "$skiptoken" in r.url.params else good)
        with pytest.raises(ReadError, match="3 times"):
            read(source.settings, "Design")
        assert len(asked(source, "Members")) == 6


class TestCost:
    def test_a_group_of_10000_is_read_once_in_11_pages(self, source, tenant):
        tenant.fill(crowd(10_000, "Design"))
        assert len(read(source.settings, "Design", "design", "des{client}").accounts) == 10_000
        assert len(asked(source, "Members")) == 11
        assert len(source.server.requests) == 2 + 1 + 11

    def test_200_names_share_14_requests(self, source, tenant):
        names = [f"Team {n}" for n in range(200)]
        tenant.fill(crowd(1, *names))
        assert len(read(source.settings, *names).groups) == 200
        assert len(asked(source, "/groups")) == 14

    def test_two_names_do_not_list_a_large_tenant(self, source, tenant):
        tenant.fill(crowd(1, "Design", "Strategy"), [f"Design {n}" for n in range(5000)])
        read(source.settings, "Design", "Strategy")
        assert len(asked(source, "/groups")) == 1

    def test_300_leavers_share_20_requests(self, source, tenant):
        left = [tenant.add_user(person.key, person.email) for person in crowd(300)]
        assert len(read(source.settings, "Design", linked=left).accounts) == 301
        assert sum("/users" in request.url.path for request in source.server.requests) == 20

    def test_groups_are_read_side_by_side(self, source, tenant):
        tenant.fill(crowd(1, "A", "B", "C", "D"))
        together = Barrier(4, timeout=10)

        def wait_for_the_others(request, body):
            together.wait()
            return body

        alter(source, "Members", wait_for_the_others)
        (account,) = read(source.settings, "A", "B", "C", "D").accounts.values()
        assert len(account.groups) == 4

    def test_loading_the_connector_does_not_import_msal(self):
        code = "import sys, connectors.entra; sys.exit('msal' in sys.modules)"
        assert subprocess.run([sys.executable, "-c", code]).returncode == 0
