"""Each way of signing in to Google, and what each mistake in setting it up is told."""

import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from urllib.parse import parse_qs

import httpx
import pytest
from pydantic import ValidationError

from connectors.google import Google
from syncd.directory import ReadError
from syncd.testing import LocalServer
from tests.fakes import google
from tests.fakes.google import ADMIN, CLIENT_ID, CUSTOMER, ROBOT, SCOPE, write_key

ANA = "ana@agency.example"
AS_ITSELF = {"admin_email": None, "customer": CUSTOMER}
KEYLESS = {"service_account_file": None, "service_account_email": ROBOT}


@pytest.fixture
def workspace():
    workspace = google.Workspace()
    workspace.user(ANA, "Design")
    return workspace


@pytest.fixture
def source(tls, tmp_path, workspace, monkeypatch):
    with google.google_source(tls, tmp_path, workspace) as source:
        # With this set, google-auth never looks for a metadata server.
        own = write_key(tmp_path / "own.json", source.server.url)
        monkeypatch.setenv("GOOGLE_APPLICATION_CREDENTIALS", own)
        source.server.requests = []
        yield source


def read(source, **changes):
    return google.read_through_stand_in(source.settings | changes, "Design")


def failure(source, **changes):
    with pytest.raises(ReadError) as caught:
        read(source, **changes)
    assert caught.value.__cause__ is None, "the connector did not expect this failure"
    return str(caught.value)


def posts(source):
    return [r.url.path.split(":")[-1] for r in source.server.requests if r.method == "POST"]


@pytest.mark.parametrize(
    ("changes", "reader", "expected"),
    [
        ({}, ADMIN, ["/token"]),
        (AS_ITSELF, ROBOT, ["/token"]),
        (KEYLESS, ADMIN, ["/token", "signJwt", "/token"]),
        (KEYLESS | AS_ITSELF, ROBOT, ["/token", "generateAccessToken"]),
    ],
    ids=["key for an admin", "key as itself", "keyless for an admin", "keyless as itself"],
)
def test_signs_in_once_for_a_read(source, workspace, changes, reader, expected):
    workspace.privileges = {ADMIN: set(), ROBOT: set(), reader: {"users", "groups"}}
    assert read(source, **changes) == [ANA]
    assert posts(source) == expected


def test_keyless_takes_a_federated_identity(source, workspace, tmp_path, monkeypatch):
    def exchange(request):
        assert parse_qs(request.content.decode())["subject_token"] == ["from-the-cluster"]
        token = workspace.issue("pod", SCOPE + "iam")
        return httpx.Response(200, json={"access_token": token, "expires_in": 3600})

    (tmp_path / "token").write_text("from-the-cluster")
    with LocalServer(exchange) as sts:
        pool = "projects/1/locations/global/workloadIdentityPools/p/providers/k"
        federation = {
            "type": "external_account",
            "audience": f"//iam.googleapis.com/{pool}",
            "subject_token_type": "urn:ietf:params:oauth:token-type:jwt",
            "token_url": sts.url,
            "credential_source": {"file": str(tmp_path / "token")},
        }
        (tmp_path / "own.json").write_text(json.dumps(federation))
        assert read(source, **KEYLESS) == [ANA]


def test_keyless_asks_the_metadata_server_through_the_http_policy(
    source, workspace, tmp_path, monkeypatch
):
    def metadata(request):
        flavor = {"Metadata-Flavor": "Google"}
        if request.url.path.endswith("/token"):
            token = workspace.issue("pod", SCOPE + "cloud-platform")
            return httpx.Response(200, json={"access_token": token, "expires_in": 3599})
        if request.url.params.get("recursive"):
            return httpx.Response(200, json={"email": ROBOT, "scopes": []})
        return httpx.Response(200, text="agency-sync", headers=flavor)

    with LocalServer(metadata) as server:
        server.requests = []
        monkeypatch.delenv("GOOGLE_APPLICATION_CREDENTIALS")
        monkeypatch.delenv("NO_GCE_CHECK", raising=False)
        monkeypatch.setenv("CLOUDSDK_CONFIG", str(tmp_path))
        monkeypatch.setenv("GCE_METADATA_MTLS_MODE", "none")
        for name in ("GCE_METADATA_HOST", "GCE_METADATA_IP"):
            monkeypatch.setenv(name, server.url.removeprefix("http://"))
        # google-auth reads the metadata server's address when it is imported.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            job = fresh.submit(google.read_through_stand_in, source.settings | KEYLESS, "Design")
            assert job.result() == [ANA]
    assert {request.headers["user-agent"] for request in server.requests} == {"syncd"}


def test_a_token_near_its_end_is_renewed(source, workspace):
    workspace.token_seconds = 60
    assert read(source) == [ANA]
    assert len(posts(source)) == len(source.server.requests) / 2


@pytest.mark.parametrize(
    ("answer", "advice"),
    [
        ({"html": "<h1>Blocked</h1>"}, "Check any proxy"),
        ({"json": {"error": {"message": "Permission 'iam.serviceAccounts.signJwt'"}}}, "Creator"),
    ],
)
def test_a_refusal_with_no_reason_does_not_blame_the_key(source, answer, advice):
    source.server.handler = lambda _: httpx.Response(403, **answer)
    assert advice in failure(source, **KEYLESS)


def test_a_replaced_key_is_used_by_the_next_read(source):
    path = Path(source.settings["service_account_file"])
    write_key(path, source.server.url, key="deleted")
    assert "Invalid JWT Signature). The key or its service account may be" in failure(source)
    write_key(path, source.server.url)
    assert read(source) == [ANA]


@pytest.mark.parametrize(
    ("mistake", "changes", "advice"),
    [
        (
            {"delegated_scopes": {google.USER_SCOPE}},
            {},
            f"ID {CLIENT_ID} with the scopes {google.USER_SCOPE},{google.GROUP_SCOPE}",
        ),
        ({"delegated_scopes": set()}, KEYLESS, "Delegation, add the service account's Unique ID"),
        ({}, {"admin_email": "gone@agency.example"}, "must be an active user's primary address"),
        ({"clock_skew": 7200}, {}, "clock is wrong"),
        ({}, AS_ITSELF, "Give the service account a role"),
        ({}, {"customer": "agency.example"}, "is the Customer ID"),
        ({"token_creator": False}, KEYLESS, f"serviceAccountTokenCreator) on {ROBOT}"),
        ({"enabled_apis": {"admin"}}, KEYLESS, "Enable the IAM Service Account Credentials API"),
    ],
)
def test_a_mistake_in_the_consoles_gets_its_fix(source, workspace, mistake, changes, advice):
    vars(workspace).update(mistake)
    assert advice in failure(source, **changes)


@pytest.mark.parametrize("content", ["{", "[]", '{"type": "service_account"}'])
def test_keyless_without_usable_credentials_says_where_they_come_from(source, tmp_path, content):
    (tmp_path / "own.json").write_text(content)
    assert "GOOGLE_APPLICATION_CREDENTIALS" in failure(source, **KEYLESS)


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"type": "authorized_user"}, "its type is missing or wrong"),
        ({"private_key": "-----BEGIN PRIVATE KEY-----\nhunter2"}, "is damaged"),
        ({"private_key": ["hunter2"]}, "its private_key is missing or wrong"),
        ({"token_uri": "ftp://127.0.0.1/hunter2"}, "its token_uri is missing or wrong"),
    ],
)
def test_a_wrong_key_file_is_named_and_not_quoted(source, tmp_path, changes, problem):
    path = write_key(tmp_path / "wrong.json", source.server.url, **changes)
    message = failure(source, service_account_file=path)
    assert (problem in message, path in message, "hunter2" in message) == (True, True, False)
    assert not source.server.requests


@pytest.mark.parametrize("content", [None, b"", b"\x30\x82\x09\xff\x02"])
def test_a_file_that_is_no_key_says_where_to_get_one(source, tmp_path, content):
    if content is not None:
        (tmp_path / "key.p12").write_bytes(content)
    assert "Download a JSON key" in failure(source, service_account_file=tmp_path / "key.p12")


def test_a_key_given_in_place_of_its_path_is_not_printed(source):
    key = Path(source.settings["service_account_file"]).read_text()
    with pytest.raises(ValidationError, match="not the key itself") as caught:
        read(source, service_account_file=key)
    assert "PRIVATE KEY" not in str(caught.value)


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (200, {"id_token": "SECRET"}),
        (200, {"access_token": "SECRET", "expires_in": "SECRET"}),
        (200, {"access_token": ["SECRET"]}),
        (200, {"access_token": "SECRET\n"}),
        (400, {"echo": "SECRET"}),
        (400, {"error": "invalid_request", "error_description": "Bad eyJhbGc.SECRET.x"}),
    ],
)
def test_a_wrong_answer_to_signing_in_is_not_quoted(source, status, body):
    source.server.handler = lambda _: httpx.Response(status, json=body)
    assert "SECRET" not in failure(source)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"admin_email": ADMIN}, "either service_account_file"),
        (KEYLESS | {"service_account_file": "k.json", "admin_email": ADMIN}, "not both"),
        ({"service_account_file": "k.json"}, "needs admin_email"),
        ({"service_account_file": "k.json", "admin_email": "admin"}, "must be an email address"),
    ],
)
def test_settings_that_cannot_sign_in_are_a_mistake(keys, problem):
    with pytest.raises(ValidationError, match=problem):
        Google.Settings.model_validate({"type": "google", **keys})
