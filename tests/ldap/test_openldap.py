"""The LDAP connector against a real OpenLDAP server."""

import pytest

from syncd.config.load import load_config
from syncd.directory import GroupQuery, ReadError, State
from syncd.testing import ConnectorSuite, Source, connect, read
from syncd.testing.source import ANA, BEN, CAL, crowd_of
from tests.fakes.reads import emails
from tests.ldap.hosting import NAME, PASSWORD
from tests.ldap.layouts import BASE, ROOT, dn, ldap_group, ldap_user, unit, uuid_of
from tests.ldap.openldap import NO_LIMIT, READER, find_openldap
from tests.ldap.whole_runs import WholeRuns
from tests.programs import skipped_if_missing
from tests.world import at

with skipped_if_missing():
    find_openldap()

FORMER = f"OU=Former,{ROOT}"
ANA_IN_DESIGN = {dn("ana"): ldap_user("ana"), dn("Design"): ldap_group("Design", [dn("ana")])}


class TestOpenLdap(ConnectorSuite, WholeRuns):
    @pytest.fixture
    def source(self, openldap):
        return Source(openldap.settings, openldap.fill, attribute="departmentNumber")


def posix_user(name, gid="100", **more):
    posix = {"uid": name, "uidNumber": "1", "gidNumber": gid, "homeDirectory": "/home"}
    return ldap_user(name, objectClass=["inetOrgPerson", "posixAccount"], **posix | more)


def posix_group(name, logins):
    return {"objectClass": "posixGroup", "cn": name, "gidNumber": "500", "memberUid": logins}


def states(snapshot):
    return {account.email: account.state for account in snapshot.accounts.values()}


def test_the_three_kinds_of_group_nest_in_each_other_and_in_a_loop(openldap):
    unique = [f"{dn('ben')}#'0101'B", dn("Shell"), dn("Design")]
    openldap.load(
        {dn(name): posix_user(name) for name in ("ana", "ben", "cal", "eve")}
        | {
            dn("dee"): posix_user("dee", gid="500"),
            dn("Design"): ldap_group("Design", [dn("ana"), dn("Video")]),
            dn("Video"): {"objectClass": "groupOfUniqueNames", "uniqueMember": unique},
            dn("Shell"): posix_group("Shell", ["cal"]),
        }
    )
    snapshot = read(openldap.settings, "Design", "Shell")
    assert {a.email: len(a.groups) for a in snapshot.accounts.values()} == {
        at("ana"): 1,
        at("ben"): 1,
        at("cal"): 2,
        at("dee"): 2,
    }
    assert not snapshot.notices


def test_a_member_is_found_however_the_dn_was_typed_and_a_namesake_is_not(openldap):
    odd, twin = "Sílva, Ana (*)", f"cn=ben+sn=b,{BASE}"
    typed = [r"cn=SÍLVA\2c  ana (*) , ou=AGENCY,dc=Agency,dc=test", f"SN=B+CN=Ben,{BASE}"]
    openldap.load(
        {
            FORMER: unit("Former"),
            dn(odd): ldap_user(odd, mail=at("ana")),
            dn(odd, FORMER): ldap_user(odd, mail=at("namesake")),
            twin: ldap_user("ben", sn="b"),
            dn("Design"): ldap_group("Design", typed),
        }
    )
    assert emails(read(openldap.settings, "Design")) == {at("ana"), at("ben")}


def test_members_who_do_not_exist_are_named_in_a_notice(openldap):
    groups = {
        dn("Design"): ldap_group("Design", [dn("ana"), dn("gone"), dn("Shell")]),
        dn("Shell"): posix_group("Shell", ["nobody"]),
        dn("ben"): posix_user("ben"),
    }
    openldap.load(ANA_IN_DESIGN | groups)
    snapshot = read(openldap.settings, "Design")
    ((code, message),) = snapshot.notices
    assert (code, emails(snapshot)) == ("member_without_account", {at("ana")})
    assert "cn=gone," in message.lower()
    assert "nobody" in message


def test_a_login_that_two_people_have_grants_neither(openldap):
    people = {
        dn("ana"): posix_user("ana"),
        dn("anna"): posix_user("anna", uid="ana"),
        dn("ben"): posix_user("ben"),
        dn("old"): posix_user("old", uid="ben", employeeType="left"),
    }
    openldap.load(people | {dn("Shell"): posix_group("Shell", ["ana", "ben"])})
    assert states(read(openldap.settings, "Shell")) == {
        at("ana"): State.UNKNOWN,
        at("anna"): State.UNKNOWN,
        at("ben"): State.ACTIVE,
        at("old"): State.DEACTIVATED,
    }


@pytest.mark.parametrize("name", ["*", "Des*", "Design)(cn=*", r"\44esign", "Design\0", "cn=*"])
def test_a_name_is_never_a_filter(openldap, name):
    openldap.load(ANA_IN_DESIGN)
    with connect(openldap.settings) as connector:
        assert connector.groups(GroupQuery((name,), (name,))) == []
        assert connector.lookup([name]) == connector.lookup_addresses([name]) == []


def test_a_dn_tells_two_groups_of_one_name_apart(openldap):
    video = f"OU=Video,{BASE}"
    other = {video: unit("Video"), dn("Design", video): ldap_group("Design", [dn("ben")])}
    openldap.load(ANA_IN_DESIGN | {dn("ben"): ldap_user("ben")} | other)
    with pytest.raises(ReadError, match="2 groups are called"):
        read(openldap.settings, "Design")
    typed = "cn=design, ou=video, ou=agency, dc=agency, dc=test"
    assert emails(read(openldap.settings, typed)) == {at("ben")}


def test_the_default_size_limit_fails_a_listing_with_the_fix_and_not_a_large_group(openldap):
    openldap.fill(crowd_of(1200), rules="")
    assert len(read(openldap.settings, "Design").accounts) == 1200
    with connect(openldap.settings) as connector:
        with pytest.raises(ReadError, match=r"size limit exceeded.*size\.prtotal=unlimited"):
            connector.everyone()
        openldap.fill(crowd_of(1200), rules=NO_LIMIT)
        assert len(connector.everyone()) == 1200


def test_a_part_of_the_tree_on_another_server_fails_the_read(openldap, windows):
    branch = f"OU=Branch,{BASE}"
    referral = {
        "objectClass": ["referral", "extensibleObject"],
        "ref": f"{windows.settings['url']}/{branch}",
    }
    openldap.load(ANA_IN_DESIGN | {branch: referral})
    with pytest.raises(ReadError, match="is on another server"):
        read(openldap.settings, "Design")
    with connect(openldap.settings) as connector, pytest.raises(ReadError, match="no referral"):
        connector.in_org_units(["/Branch"])
    assert not windows.sockets


def test_a_leaver_moved_out_of_the_base_is_still_found(openldap):
    moved = dn("ben", FORMER)
    openldap.load({FORMER: unit("Former"), moved: ldap_user("ben", employeeType="left")})
    with connect(openldap.settings) as connector:
        assert connector.deactivated([str(uuid_of(moved))]) == [str(uuid_of(moved))]
        assert [a.state for a in connector.lookup_addresses([at("ben")])] == [State.DEACTIVATED]
        assert connector.everyone() == []


def test_a_hosted_directory_may_hide_the_top_of_the_tree(openldap):
    openldap.load(ANA_IN_DESIGN, rules=f'access to dn.base="{ROOT}" by * none')
    assert emails(read(openldap.settings, "Design")) == {at("ana")}


@pytest.mark.parametrize(
    ("hidden", "told"),
    [
        ("member", "The members of cn=Design,.* cannot be read"),
        ("entryUUID", "has no entryUUID. Let the account in bind_dn read it"),
        ("employeeType", "cannot apply disabled_filter"),
    ],
)
def test_a_hidden_attribute_fails_the_read(openldap, hidden, told):
    openldap.fill([ANA, CAL], rules=f"access to attrs={hidden} by * none")
    with pytest.raises(ReadError, match=f"(?i){told}"):
        read({**openldap.settings, "allow_empty": True}, "Design")


@pytest.mark.parametrize(
    ("hidden", "group", "told"),
    [
        ("uid", "Design", "uid=ben,.* is in a mapped group, but cannot be read"),
        ("uid", "Shell", "read the uid"),
        ("gidNumber", "Shell", "read the gidNumber"),
        ("memberUid", "Shell", "members of cn=Shell"),
    ],
)
def test_members_whom_a_hidden_attribute_would_lose_fail_the_read(openldap, hidden, group, told):
    ben = f"uid=ben,{BASE}"
    groups = {
        dn("Design"): ldap_group("Design", [dn("ana"), ben]),
        dn("Shell"): posix_group("Shell", ["ben"]),
    }
    rules = f"access to attrs={hidden} by * none"
    openldap.load(ANA_IN_DESIGN | {ben: posix_user("ben")} | groups, rules=rules)
    with pytest.raises(ReadError, match=f"(?i){told}"):
        read({**openldap.settings, "allow_empty": True}, group)


def test_a_state_that_is_hidden_for_one_person_is_unknown_for_them_alone(openldap):
    rules = f'access to dn.base="{dn(CAL.key)}" attrs=employeeType by * none'
    openldap.fill([ANA, CAL], rules=rules)
    found = states(read(openldap.settings, "Design"))
    assert found == {ANA.email: State.ACTIVE, CAL.email: State.UNKNOWN}


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"disabled_filter": "(employeTipe=left)"}, "cannot apply disabled_filter"),
        ({"disabled_filter": "(employeTipe=*)"}, "cannot apply disabled_filter"),
        ({"email_attribute": "mial"}, "No account has the attribute mial"),
        ({"password": "wrong"}, "invalid credentials.*Check bind_dn and password"),
        ({"bind_dn": "syncd"}, "Write a whole DN"),
        ({"base_dn": "dc=agency,dc=com"}, "(?i)was not found.*This server holds dc=agency,dc=test"),
        ({"ca_file": None}, "certificate is not trusted.*Set ca_file"),
    ],
)
def test_a_mistake_in_the_keys_fails_with_the_fix(openldap, keys, told):
    openldap.fill([ANA, CAL])
    with pytest.raises(ReadError, match=told):
        read(openldap.settings | keys, "Design")


def test_without_a_disabled_filter_nobody_is_deactivated(openldap):
    openldap.fill([CAL])
    settings = {**openldap.settings, "disabled_filter": None}
    snapshot = read(settings, "Design")
    assert states(snapshot) == {CAL.email: State.ACTIVE}
    with connect(settings) as connector:
        assert connector.deactivated(list(snapshot.accounts)) == []
        assert "set disabled_filter" in connector.describe()[1]


def test_another_attribute_can_hold_the_ids(openldap):
    openldap.load({key: each | {"description": each["cn"]} for key, each in ANA_IN_DESIGN.items()})
    assert [*read({**openldap.settings, "id_attribute": "description"}, "Design").accounts] == [
        "ana"
    ]


def test_the_certificate_must_name_the_host(openldap):
    openldap.fill([ANA])
    with pytest.raises(ReadError, match=r"not trusted \(Hostname mismatch"):
        read({**openldap.settings, "url": f"ldaps://localhost:{openldap.port}"}, "Design")


def test_an_ldap_url_uses_starttls_except_on_loopback(openldap):
    remote = {**openldap.settings, "url": f"ldap://{NAME}:{openldap.plain_port}"}
    local = {**openldap.settings, "url": f"ldap://127.0.0.1:{openldap.plain_port}"}
    openldap.fill([ANA], rules="security tls=1")
    assert emails(read(remote, "Design")) == {ANA.email}
    with pytest.raises(ReadError, match="certificate is not trusted"):
        read({**remote, "ca_file": None}, "Design")
    with pytest.raises(ReadError, match="requires TLS"):
        read(local, "Design")

    openldap.fill([ANA], tls=False)
    assert emails(read(local, "Design")) == {ANA.email}
    with pytest.raises(ReadError, match=r"StartTLS failed.*never sends the password"):
        read(remote, "Design")


def test_the_wrong_port_for_the_scheme_is_explained(openldap):
    openldap.fill([ANA])
    for url in (f"ldaps://{NAME}:{openldap.plain_port}", f"ldap://{NAME}:{openldap.port}"):
        with pytest.raises(ReadError, match="ldaps:// usually has port 636"):
            read({**openldap.settings, "url": url}, "Design")


def test_dates_come_in_iso_8601_and_a_readable_attribute_can_be_empty(openldap):
    dated = {"objectClass": ["inetOrgPerson", "extensibleObject"], "shadowExpire": "20850"}
    ana = ldap_user("ana", contractEnd="20270131170000+0100", **dated)
    openldap.load({dn("ana"): ana, dn("ben"): ldap_user("ben")})
    with connect(openldap.settings, ["CONTRACTend", "shadowExpire", "*"]) as connector:
        (ana,), (ben,) = (connector.lookup_addresses([at(name)]) for name in ("ana", "ben"))
    assert ana.attributes == {
        "CONTRACTend": ("2027-01-31T17:00:00+01:00",),
        "shadowExpire": ("2027-02-01T00:00:00+00:00",),
    }
    assert ben.attributes == {"CONTRACTend": (), "shadowExpire": ()}


def test_a_unit_is_a_path_or_a_dn_and_must_exist(openldap):
    odd = rf"OU=Film\, TV \+ Web,{BASE}"
    openldap.load({odd: unit("Film, TV + Web"), dn("ana", odd): ldap_user("ana")})
    with connect(openldap.settings) as connector:
        (ana,) = connector.in_org_units(["/film, tv + web/", odd])
        assert ana.groups == ("/film, tv + web/", odd)
        with pytest.raises(ReadError, match=r"OU=Flim,.* no such object.*Check that this DN"):
            connector.in_org_units(["/Flim"])
        with pytest.raises(ReadError, match="or a path such as /Creative"):
            connector.in_org_units(["Film"])


def test_init_and_check_lead_to_a_run_that_removes_a_leaver(openldap, live, monkeypatch):
    openldap.fill([ANA, BEN, CAL])
    written = live.folder / "new.yaml"
    printed = live.cli("init", "--source", "ldap", "-c", str(written)).stdout
    for key in ("url", "bind_dn", "password", "base_dn"):
        assert f"LDAP_{key.upper()}" in printed
        monkeypatch.setenv(f"LDAP_{key.upper()}", openldap.settings[key])
    monkeypatch.setenv("BRANDDNA_API_KEY", live.sandbox.api_key)
    monkeypatch.setenv("SSL_CERT_FILE", openldap.settings["ca_file"])
    (source,) = load_config(written).sources.values()
    assert emails(read(dict(source), "Strategy")) == {ANA.email}

    live.config |= {"sources": {"office": {**openldap.settings, "password": "not-the-password"}}}
    live.config["rules"] = [{"group": "Design", "clients": ["Acme"]}]
    refused = live.cli("check")
    assert f"Signing in as {READER} failed" in " ".join(refused.stdout.split())
    assert "not-the-password" not in refused.stdout + refused.stderr

    live.config["sources"]["office"]["password"] = PASSWORD
    live.seat("cal")
    assert live.cli("check").returncode == 0
    assert live.cli("--once").returncode == 0
    assert (live.invited(), live.team()) == (["ana"], {})


def test_a_filter_can_deactivate_everyone_in_a_unit(openldap):
    people = {dn("ana"): ldap_user("ana"), dn("ben", FORMER): ldap_user("ben")}
    openldap.load({FORMER: unit("Former"), **people, dn("Design"): ldap_group("Design", people)})
    found = states(read({**openldap.settings, "disabled_filter": "(ou:dn:=former)"}, "Design"))
    assert found == {at("ana"): State.ACTIVE, at("ben"): State.DEACTIVATED}
