"""Reading an Okta org with an API token."""

from dataclasses import replace
from datetime import UTC, datetime
from threading import Barrier

import httpx
import pytest

from connectors.okta import Okta
from syncd.clock import Deadline, ManualClock
from syncd.directory import ReadError, State
from syncd.http import Http
from syncd.sources.reading import read_source
from syncd.testing import LocalServer, Person, read
from tests.fakes.okta import API_TOKEN, group_id, okta_source
from tests.fakes.reads import alter, asked, emails
from tests.fakes.small_pages import SuiteWithSmallPages

ANA = Person("1", "ana@agency.example", ("Design",))
BEN = Person("2", "ben@agency.example", ("Design",))


@pytest.fixture
def source(tls, tmp_path):
    with okta_source(tls, tmp_path) as source:
        yield source


@pytest.fixture
def org(source):
    source.fill([ANA, BEN], ())
    source.server.requests = []
    return source.server.handler


def one_in_each(groups):
    return [Person(str(n), f"p{n}@agency.example", (name,)) for n, name in enumerate(groups)]


def numbered(prefix, size):
    return [f"{prefix}{n}" for n in range(size)]


class TestConformance(SuiteWithSmallPages):
    pass


class TestAccounts:
    @pytest.mark.parametrize(
        ("status", "state"),
        [
            ("ACTIVE", State.ACTIVE),
            ("PROVISIONED", State.ACTIVE),
            ("RECOVERY", State.ACTIVE),
            ("PASSWORD_EXPIRED", State.ACTIVE),
            ("LOCKED_OUT", State.ACTIVE),
            ("STAGED", State.STAGED),
            ("SUSPENDED", State.DEACTIVATED),
            ("DEPROVISIONED", State.DEACTIVATED),
            ("ACTIVATING", State.UNKNOWN),
        ],
    )
    def test_a_status_gives_its_state(self, source, org, status, state):
        org.set_status(ANA.email, status)
        account = read(source.settings, "Design").accounts[org.user(ANA.email)["id"]]
        assert (account.state, account.status) == (state, status)

    @pytest.mark.parametrize(
        ("login", "aliases"),
        [("a.silva@agency.example", 1), ("Ana@Agency.example", 0), ("ana", 0)],
    )
    def test_only_a_login_that_is_another_address_is_an_alias(self, source, org, login, aliases):
        user = org.user(ANA.email)
        user["profile"].update(login=login, secondEmail="boss@agency.example")
        account = read(source.settings, "Design").accounts[user["id"]]
        assert (account.email, account.aliases) == (ANA.email, (login,) * aliases)

    def test_an_odd_profile_spoils_nobody_else(self, source, org):
        org.user(ANA.email)["profile"] = {"login": "a", "firstName": None, "lastName": ""}
        accounts = read(source.settings, "Design").accounts.values()
        assert {a.email: a.state for a in accounts} == {
            None: State.UNKNOWN,
            BEN.email: State.ACTIVE,
        }

    @pytest.mark.parametrize(
        "body", [{"html": "Not found"}, {"json": {}}, {"json": {"errorCode": "E0000008"}}]
    )
    def test_a_404_that_is_not_about_the_account_fails_the_read(self, source, org, body):
        alter(source, "/users/00ugone", lambda *_: httpx.Response(404, **body))
        with pytest.raises(ReadError, match=r"HTTP 404.*Check org_url"):
            read(source.settings, "Design", linked=["00ugone"])

    def test_a_linked_id_is_never_taken_for_a_login(self, source, org):
        org.fill([ANA, replace(BEN, groups=())])
        assert emails(read(source.settings, "Design", linked=[BEN.email])) == {ANA.email}


class TestPaging:
    def test_goes_on_past_an_empty_page(self, source, org):
        org.largest_page = 1

        def empty_first(request, answer):
            if "after" in request.url.params:
                return answer
            return httpx.Response(200, json=[], headers={"Link": answer.headers["Link"]})

        alter(source, "/users", empty_first)
        assert emails(read(source.settings, "Design")) == {BEN.email}

    def test_a_lasting_503_on_the_second_page_fails_the_read(self, source, org):
        org.largest_page = 1
        alter(
            source, "/users", lambda r, ok: httpx.Response(503) if "after" in r.url.params else ok
        )
        with pytest.raises(ReadError, match="failed 5 times, last with: HTTP 503"):
            read(source.settings, "Design")

    @pytest.mark.parametrize("listing", ["/groups", "/users"])
    def test_a_looping_next_link_fails_the_read(self, source, org, listing):
        def loop(request, answer):
            answer.headers["Link"] = f'<{request.url}>; rel="next"'
            return answer

        alter(source, listing, loop)
        with pytest.raises(ReadError, match="loops"):
            read(source.settings, "Design", "{client}")

    @pytest.mark.parametrize("listing", ["/groups", "/users"])
    def test_the_token_never_follows_a_link_to_another_origin(self, source, org, tls, listing):
        with LocalServer(org, tls) as other:
            other.requests = []

            def elsewhere(request, answer):
                answer.headers["Link"] = f'<{other.url}{request.url.path}>; rel="next"'
                return answer

            alter(source, listing, elsewhere)
            with pytest.raises(ReadError, match=f"another origin .{other.url}"):
                read(source.settings, "Design", "{client}")
        assert other.requests == []

    def test_a_full_page_whose_links_were_taken_out_fails_the_read(self, source, org):
        org.fill(one_in_each(["Design"] * 1001))
        alter(source, "/users", lambda _, answer: httpx.Response(200, json=answer.json()))
        with pytest.raises(ReadError, match="no Link header"):
            read(source.settings, "Design")


class TestFindingGroups:
    def test_two_groups_of_one_name_are_ambiguous(self, source, org):
        org.groups[group_id("imported")] = "design"
        with pytest.raises(ReadError, match='2 groups are called "Design"'):
            read(source.settings, "Design")

    def test_a_namesake_past_the_quick_querys_first_page_is_seen(self, source, org):
        org.groups[group_id("imported")] = "design"
        org.largest_page = 1

        def ignore_q(request, _):
            url = request.url.copy_remove_param("q")
            return org(httpx.Request("GET", url, headers=request.headers))

        alter(source, "/groups", ignore_q)
        with pytest.raises(ReadError, match='2 groups are called "Design"'):
            read(source.settings, "Design")

    def test_finds_a_name_that_300_others_start_with(self, source, org):
        org.fill([ANA], numbered("Design ", 300))
        assert emails(read(source.settings, "Design")) == {ANA.email}

    def test_a_name_that_the_quick_query_misses_is_found_by_listing(self, source, org):
        org.fill([ANA], numbered("Other ", 1500))
        alter(
            source,
            "/groups",
            lambda r, ok: httpx.Response(200, json=[]) if "q" in r.url.params else ok,
        )
        assert emails(read(source.settings, "Design", "Other 1")) == {ANA.email}
        assert len(asked(source, "/api/v1/groups")) == 4

    def test_finds_every_pattern_group_in_a_large_org(self, source, org):
        org.fill(one_in_each(numbered("client-", 301)), numbered("Team ", 2500))
        snapshot = read(source.settings, "Team 7", "client-{client}")
        assert len(snapshot.groups["client-{client}"]) == 301

    def test_an_unknown_id_is_a_missing_group(self, source, org):
        with pytest.raises(ReadError, match="There is no group"):
            read(source.settings, group_id("deleted"))

    def test_a_group_deleted_during_the_read_fails_it(self, source, org):
        def delete(_, answer):
            org.groups.clear()
            return answer

        alter(source, "/groups", delete)
        with pytest.raises(ReadError, match=r"E0000007.*deleted just now"):
            read({**source.settings, "allow_empty": True}, "Design")


class TestCost:
    def test_a_group_of_10000_is_read_once_in_11_requests(self, source, org):
        org.fill(one_in_each(["Design"] * 10_000))
        snapshot = read(source.settings, "Design", "design", group_id("Design"))
        assert (len(snapshot.accounts), len(source.server.requests)) == (10_000, 11)

    def test_200_names_are_found_in_one_listing(self, source, org):
        names = numbered("Team ", 200)
        org.fill(one_in_each(names), numbered("Other ", 1500))
        assert len(read(source.settings, *names).accounts) == 200
        assert len(asked(source, "/api/v1/groups")) == 2

    @pytest.mark.parametrize(("rules", "requests"), [(1, 1), (2, 3), (3, 5)])
    def test_a_few_names_do_not_list_a_huge_org(self, source, org, rules, requests):
        wanted = ["Design", "Strategy", "Quality"][:rules]
        org.fill(one_in_each(wanted), numbered("Other ", 50_000))
        assert len(read(source.settings, *wanted).accounts) == rules
        assert len(asked(source, "/api/v1/groups")) == requests

    def test_groups_are_read_side_by_side(self, source, org):
        names = numbered("Team ", 8)
        org.fill(one_in_each(names))
        all_in_flight = Barrier(8, timeout=20)
        alter(source, "/users", lambda _, answer: (all_in_flight.wait(), answer)[1])
        assert len(read(source.settings, *names).accounts) == 8


class TestRateLimit:
    @pytest.fixture
    def read_on_the_orgs_clock(self, source, org):
        # Years off this machine's clock, so only Okta's own Date can give the right wait.
        org.clock = ManualClock(datetime(2020, 1, 1, tzinfo=UTC))
        org.rate_limit = 50
        with Http(Deadline(org.clock, 1800)) as http:
            settings = Okta.Settings.model_validate(source.settings)
            yield lambda *groups: read_source("okta", settings, http, groups)

    def test_a_fifth_of_each_minute_is_left_to_others(self, org, read_on_the_orgs_clock):
        org.fill(one_in_each(["Design"] * 100))
        org.largest_page = 1
        assert len(read_on_the_orgs_clock("Design").accounts) == 100
        assert list(org.used.values()) == [1, 40, 40, 20]

    def test_parallel_reads_wait_together_and_stay_in_the_limit(self, org, read_on_the_orgs_clock):
        names = numbered("Team ", 100)
        org.fill(one_in_each(names))
        assert len(read_on_the_orgs_clock(*names).accounts) == 100
        assert max(org.used.values()) < 50
        assert org.clock.monotonic() < 180

    def test_a_minute_that_others_used_up_is_waited_out(self, org, read_on_the_orgs_clock):
        org.used["/api/v1/groups", org.clock.now().timestamp() + 60] = 50
        assert emails(read_on_the_orgs_clock("Design")) == {ANA.email, BEN.email}
        assert org.clock.monotonic() == 60


class TestRefusals:
    def test_a_lapsed_token_says_where_to_make_another(self, source, org):
        with pytest.raises(ReadError, match=r"E0000011.*Security > API > Tokens") as error:
            read({**source.settings, "token": "00lapsed-token"}, "Design")
        assert "lapsed-token" not in str(error.value)

    def test_a_token_without_a_role_names_the_role(self, source, org):
        org.has_admin_role = False
        with pytest.raises(ReadError, match=r"E0000006.*Read-only Administrator") as error:
            read(source.settings, "Design")
        assert API_TOKEN not in str(error.value)
