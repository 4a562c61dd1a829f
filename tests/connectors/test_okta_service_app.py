"""Signing in to Okta as a service app, through the real SDK."""

import json
import logging
import subprocess
import sys
from functools import cache
from urllib.parse import parse_qsl

import httpx
import jwt
import pytest
from cryptography.hazmat.primitives.serialization import PrivateFormat, load_pem_private_key
from jwt import algorithms
from okta.jwt import JWT

from syncd.directory import ReadError
from syncd.testing import HttpConnectorSuite, Person, read
from tests.fakes.okta import (
    KEY_ID,
    TOKEN_PATH,
    as_jwk,
    as_pem,
    okta_app_source,
    okta_source,
    private_key,
)

ANA = Person("1", "ana@agency.example", ("Design",))
GET_PEM_JWK, LOAD_PEM = cache(JWT.get_PEM_JWK), cache(load_pem_private_key)


@pytest.fixture(autouse=True)
def each_key_is_read_once(monkeypatch):
    """The SDK checks the key's primes three times for each token, which is most of a test."""
    monkeypatch.setattr(JWT, "get_PEM_JWK", GET_PEM_JWK)
    monkeypatch.setattr(algorithms, "load_pem_private_key", LOAD_PEM)


@pytest.fixture
def source(tls):
    with okta_app_source(tls, requires_dpop=True) as source:
        yield source


@pytest.fixture
def org(source):
    source.fill([ANA], ())
    source.server.requests = []
    return source.server.handler


def signs_in(source, **settings):
    (account,) = read({**source.settings, **settings}, "Design").accounts.values()
    return account.email == ANA.email


def token_requests(source):
    return [request for request in source.server.requests if request.url.path == TOKEN_PATH]


class TestConformance(HttpConnectorSuite):
    crowd = 0  # Signing in is slow, and the API token's suite puts faults in second pages.

    @pytest.fixture
    def source(self, tls):
        with okta_app_source(tls, requires_dpop=False) as source:
            yield source


def test_every_retry_is_signed_anew(source, org):
    def lose_every_other_answer(request):
        answer = org(request)
        return httpx.Response(503) if len(source.server.requests) % 2 else answer

    source.server.handler = lose_every_other_answer
    assert signs_in(source)
    assert len(source.server.requests) == 10


@pytest.mark.parametrize("step", [2, 3])
@pytest.mark.parametrize("status", [200, 401, 503])
def test_a_lasting_fault_midway_through_dpop_fails_the_read(source, org, step, status):
    def fail_from_step(request):
        return org(request) if len(source.server.requests) < step else httpx.Response(status)

    source.server.handler = fail_from_step
    with pytest.raises(ReadError, match=f"{TOKEN_PATH}|did not sign") as error:
        signs_in(source)
    assert error.value.__cause__ is None
    assert source.server.requests == token_requests(source)


@pytest.mark.parametrize(
    ("required", "dpop", "requests", "scheme"),
    [
        (False, None, 1, "Bearer"),
        (False, False, 1, "Bearer"),
        (False, True, 1, "Bearer"),
        (True, None, 3, "DPoP"),
        (True, True, 2, "DPoP"),
    ],
)
def test_signs_in_once_with_or_without_dpop(source, org, required, dpop, requests, scheme):
    org.oauth.requires_dpop = required
    assert signs_in(source, dpop=dpop)
    assert len(token_requests(source)) == requests
    assert source.server.requests[-1].headers["Authorization"].split()[0] == scheme


@pytest.mark.parametrize(
    "write",
    [
        pytest.param(lambda key: as_pem(key, PrivateFormat.TraditionalOpenSSL), id="PKCS 1"),
        pytest.param(lambda key: as_pem(key).replace("\n", "\\n"), id="escaped line breaks"),
        pytest.param(lambda key: as_pem(key).replace("\n", "\r\n    "), id="indented CRLF"),
        pytest.param(lambda key: json.dumps(as_jwk(key), indent=4), id="JWK"),
    ],
)
def test_takes_the_key_as_people_paste_it(source, org, write):
    org.oauth.requires_dpop = False
    assert signs_in(source, private_key=write(private_key()))


def test_one_of_several_keys_is_named_by_key_id_or_by_its_jwk(source, org):
    org.oauth.requires_dpop = False
    org.oauth.keys["older"] = private_key("older").public_key()
    assert signs_in(source, key_id=KEY_ID)
    assert signs_in(source, private_key=json.dumps(as_jwk(private_key())))
    with pytest.raises(ReadError, match="key_id"):
        signs_in(source)


def test_a_token_near_its_end_is_renewed(source, org):
    org.oauth.lifetime = 200
    assert signs_in(source)
    assert len(org.oauth.tokens) == 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"client_id": "0oaanother"}, "HTTP 401: invalid_client.*its Client ID"),
        ({"dpop": False}, "invalid_dpop_proof.*remove `dpop: false`"),
    ],
)
def test_a_wrong_setting_is_named(source, org, settings, message):
    with pytest.raises(ReadError, match=message):
        signs_in(source, **settings)


def test_another_apps_key_is_refused(source, org):
    with pytest.raises(ReadError, match=r"invalid_client.*an active key"):
        signs_in(source, private_key=as_pem(private_key("older")))


@pytest.mark.parametrize(
    ("granted", "message"),
    [(set(), "consent_required"), ({"okta.groups.read"}, "lacks okta.users.read")],
)
def test_a_missing_scope_fails_before_anyone_has_left(source, org, granted, message):
    org.oauth.scopes = granted
    with pytest.raises(ReadError, match=f"{message}.*Okta API Scopes tab"):
        signs_in(source)


def test_a_missing_role_is_named(source, org):
    org.has_admin_role = False
    with pytest.raises(ReadError, match="Read-only Administrator role on the app's Admin roles"):
        signs_in(source)


def test_a_refusal_with_no_body_is_explained_from_its_challenge(source, org):
    def revoke_at_once(request):
        answer = org(request)
        org.oauth.tokens.clear()
        return answer

    source.server.handler = revoke_at_once
    with pytest.raises(ReadError, match="HTTP 401: invalid_token: The access token is invalid"):
        signs_in(source)


def test_no_credential_reaches_a_log(source, org, caplog, capfd):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.DEBUG, logger="okta-sdk-python")
    assert signs_in(source)
    forms = [dict(parse_qsl(request.content.decode())) for request in token_requests(source)]
    key_line = source.settings["private_key"].splitlines()[2]
    logged = caplog.text + "".join(capfd.readouterr())
    assert "okta-sdk-python" in logged
    for secret in (key_line, *org.oauth.tokens, *(form["client_assertion"] for form in forms)):
        assert secret not in logged


def test_an_api_token_does_without_the_sdk(tls, tmp_path):
    with okta_source(tls, tmp_path) as source:
        source.fill([ANA], ())
        script = (
            f"import sys, syncd.testing; syncd.testing.read({source.settings}, 'Design');"
            "print(sorted({'okta', 'jwt', 'connectors.okta'} & sys.modules.keys()))"
        )
        output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.splitlines()[-1] == "['connectors.okta']"


class TestTheStandIn:
    """The tests above prove something only if it refuses what Okta would."""

    def test_refuses_each_request_a_second_time(self, source, org):
        assert signs_in(source)
        assert {org(request).status_code for request in source.server.requests} == {401}

    @pytest.mark.parametrize(
        "flaw",
        [
            {"htm": "POST"},
            {"htu": "https://127.0.0.1/"},
            {"ath": "x"},
            {"iat": 1},
            {"key": "older"},
        ],
    )
    def test_refuses_a_flawed_proof(self, source, org, flaw):
        assert signs_in(source)
        sent = source.server.requests[-1]
        claims = jwt.decode(sent.headers["DPoP"], options={"verify_signature": False})
        token, public = sent.headers["Authorization"].split()[1], as_jwk(private_key().public_key())
        org.oauth.tokens[token] = ("DPoP", org.oauth.scopes, public)

        def status(jti, key=None, **changes):
            header = {"typ": "dpop+jwt", "jwk": public}
            signer = private_key(key) if key else private_key()
            proof = jwt.encode({**claims, **changes, "jti": jti}, signer, "RS256", header)
            headers = {"Authorization": f"DPoP {token}", "DPoP": proof}
            return org(httpx.Request("GET", sent.url, headers=headers)).status_code

        assert (status("sound"), status("flawed", **flaw)) == (200, 401)
