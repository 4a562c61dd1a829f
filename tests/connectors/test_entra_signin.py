"""Each way of signing in to Entra, through the real msal."""

import logging
import time
from datetime import UTC, datetime, timedelta
from itertools import count

import httpx
import jwt
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization as forms
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs12

from syncd.directory import ReadError
from syncd.testing import LocalServer, read
from tests.fakes.entra import (
    CLIENT_SECRET,
    EXCHANGE_AUDIENCE,
    Federation,
    aadsts,
    graph_error,
)
from tests.fakes.fixtures import vendor_fixture

KEY, OTHER_KEY = (rsa.generate_private_key(65537, 2048) for _ in range(2))
ISSUER = "https://oidc.cluster.example/"
SUBJECT = "system:serviceaccount:it:syncd"


def certificate_of(key, days=30):
    name, now = x509.Name.from_rfc4514_string("CN=syncd"), datetime.now(UTC)
    period = now - timedelta(days=60), now + timedelta(days=days)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, *period)
    return builder.sign(key, hashes.SHA256())


CERTIFICATE, OTHER_CERTIFICATE = certificate_of(KEY), certificate_of(OTHER_KEY)


def locked_with(password):
    return forms.BestAvailableEncryption(password.encode()) if password else forms.NoEncryption()


def pem(*parts, password=None):
    return b"".join(
        part.public_bytes(forms.Encoding.PEM)
        if isinstance(part, x509.Certificate)
        else part.private_bytes(
            forms.Encoding.PEM, forms.PrivateFormat.PKCS8, locked_with(password)
        )
        for part in parts
    )


def pfx(password=None):
    lock = locked_with(password)
    return pkcs12.serialize_key_and_certificates(b"", KEY, CERTIFICATE, [OTHER_CERTIFICATE], lock)


def pod_token(key=KEY, **claims):
    usual = {"iss": ISSUER, "sub": SUBJECT, "aud": EXCHANGE_AUDIENCE, "exp": time.time() + 600}
    return jwt.encode(usual | claims, key, "RS256")


source = vendor_fixture("entra")


@pytest.fixture(autouse=True)
def tenant(source):
    tenant = source.server.handler
    tenant.add_user("ana", "ana@agency.example", "Design")
    tenant.app.certificates = [CERTIFICATE]
    tenant.app.federation = Federation(ISSUER, SUBJECT, KEY.public_key())
    return tenant


@pytest.fixture
def with_file(source, tmp_path):
    """Gives the settings in which `key` names a file with this content, in place of the secret."""

    def settings(key, content, **more):
        path = tmp_path / "credential"
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return {**source.settings, "client_secret": None, key: str(path), **more}

    return settings


def signs_in(settings):
    return len(read(settings, "Design").accounts) == 1


def failure(settings):
    with pytest.raises(ReadError) as caught:
        read(settings, "Design")
    assert not caught.value.__cause__, "the connector did not expect this failure"
    return str(caught.value)


def sign_ins(source):
    return sum(request.method == "POST" for request in source.server.requests)


def answer_sign_in_with(source, tenant, answer):
    source.server.handler = lambda request: answer if request.method == "POST" else tenant(request)


class TestSecret:
    @pytest.mark.parametrize("type_name", ["entra", "azure", "azuread"])
    def test_signs_in_once_under_each_name(self, source, type_name):
        assert signs_in({**source.settings, "type": type_name})
        assert sign_ins(source) == 1

    def test_a_domain_names_the_tenant(self, source):
        assert signs_in({**source.settings, "tenant_id": "agency.example"})

    @pytest.mark.parametrize(
        ("key", "advice"),
        [
            ("client_secret", "AADSTS7000215. The client secret is wrong. Copy its Value"),
            ("client_id", "AADSTS700016. This tenant has no app with this client_id"),
            ("tenant_id", "AADSTS90002. Entra does not know this tenant_id"),
        ],
    )
    def test_a_wrong_value_is_named_by_its_key_and_not_quoted(self, source, key, advice):
        message = failure({**source.settings, key: "pasted-secret"})
        assert advice in message
        assert "pasted-secret" not in message

    def test_an_expired_one_says_where_to_make_another(self, source, tenant):
        tenant.app.secret_expired = True
        assert "has expired. Make a new one in the app registration" in failure(source.settings)

    def test_an_unknown_refusal_is_told_in_entras_words_without_the_secret(self, source, tenant):
        refusal = aadsts(1234, f"No use for\r\n'{CLIENT_SECRET}'.")
        answer_sign_in_with(source, tenant, refusal.response)
        assert failure(source.settings).endswith("AADSTS1234. Entra says: No use for '***'.")


class TestCertificate:
    @pytest.mark.parametrize(
        ("content", "password"),
        [
            pytest.param(pem(KEY, CERTIFICATE), None, id="pem"),
            pytest.param(pem(OTHER_CERTIFICATE, CERTIFICATE, KEY), None, id="issuer first"),
            pytest.param(pem(KEY, CERTIFICATE).replace(b"\n", b"\r\n"), None, id="from Windows"),
            pytest.param(pem(KEY, CERTIFICATE, password="sésame"), "sésame", id="encrypted pem"),
            pytest.param(pfx(), None, id="pfx"),
            pytest.param(pfx("sésame"), "sésame", id="encrypted pfx"),
        ],
    )
    def test_a_file_signs_in(self, with_file, content, password):
        assert signs_in(with_file("certificate", content, certificate_password=password))

    def test_its_text_signs_in(self, source):
        text = pem(KEY, CERTIFICATE).decode()
        assert signs_in({**source.settings, "client_secret": None, "certificate": text})

    @pytest.mark.parametrize(
        ("content", "password", "advice"),
        [
            pytest.param(None, None, "cannot be read (No such file", id="no file"),
            pytest.param(b"", None, "must be PEM or PFX", id="empty"),
            pytest.param(pem(KEY), None, "hold both", id="no certificate"),
            pytest.param(pem(CERTIFICATE), None, "hold both", id="no key"),
            pytest.param(pem(KEY, OTHER_CERTIFICATE), None, "another key's", id="no pair"),
            pytest.param(pem(KEY, CERTIFICATE, password="a"), None, "_password", id="locked"),
            pytest.param(pfx("a"), "b", "_password", id="wrong password"),
            pytest.param(
                pem(ec.generate_private_key(ec.SECP256R1()), CERTIFICATE), None, "RSA", id="ec"
            ),
            pytest.param(pem(OTHER_KEY, OTHER_CERTIFICATE), None, "Upload a", id="not uploaded"),
        ],
    )
    def test_a_bad_one_is_explained(self, with_file, content, password, advice):
        assert advice in failure(with_file("certificate", content, certificate_password=password))

    def test_an_expired_one_is_explained(self, with_file, tenant):
        tenant.app.certificates = [expired := certificate_of(KEY, days=-1)]
        assert "has expired" in failure(with_file("certificate", pem(KEY, expired)))


class TestWorkloadIdentity:
    def test_signs_in_with_the_file_as_it_is_each_time(self, source, tenant, with_file):
        first, second = pod_token(jti="1"), pod_token(jti="2")

        def rotate(request):
            if request.url.path == "/v1.0/groups" and sign_ins(source) == 1:
                with_file("federated_token_file", second)
                tenant.app.tokens.clear()
            return tenant(request)

        source.server.handler = rotate
        assert signs_in(with_file("federated_token_file", first + "\n"))
        sent = [httpx.QueryParams(r.content) for r in source.server.requests if r.content]
        assert [form["client_assertion"] for form in sent] == [first, second]

    @pytest.mark.parametrize(
        ("token", "advice"),
        [
            pytest.param(None, "azure.workload.identity/use", id="no file"),
            pytest.param(" \n", "federated_token_file is empty", id="empty"),
            pytest.param(b"\xff\xfe", "AADSTS50027", id="no token"),
            pytest.param(pod_token(sub="other"), "No federated credential", id="subject"),
            pytest.param(pod_token(iss="other"), "No federated credential", id="issuer"),
            pytest.param(pod_token(exp=1), "is being renewed", id="expired"),
            pytest.param(pod_token(OTHER_KEY), "AADSTS700027", id="signature"),
        ],
    )
    def test_a_bad_token_is_explained(self, with_file, token, advice):
        assert advice in failure(with_file("federated_token_file", token))


class TestTokens:
    def test_one_revoked_during_parallel_reads_is_replaced_once(self, source, tenant):
        names = [f"Team {n}" for n in range(12)]
        tenant.add_user("ben", "ben@agency.example", *names)

        def revoke_after_finding_groups(request):
            answer = tenant(request)
            if request.url.path == "/v1.0/groups":
                tenant.app.tokens.clear()
            return answer

        source.server.handler = revoke_after_finding_groups
        (account,) = read(source.settings, *names).accounts.values()
        assert (len(account.groups), sign_ins(source)) == (12, 2)

    def test_a_second_refusal_ends_the_read(self, source, tenant):
        refusal = graph_error(401, "InvalidAuthenticationToken", "").response
        source.server.handler = lambda r: refusal if "/v1.0/" in r.url.path else tenant(r)
        assert "also refuses a new token" in failure(source.settings)
        assert sign_ins(source) == 2

    def test_throttled_discovery_is_not_blamed_on_the_tenant(self, source, tenant):
        tries, busy = count(), httpx.Response(429, headers={"Retry-After": "2.5"})
        source.server.handler = lambda request: busy if next(tries) < 5 else tenant(request)
        assert "HTTP 429" in failure(source.settings)
        assert signs_in(source.settings)

    def test_secrets_reach_no_log(self, source, tenant, caplog, capsys):
        caplog.set_level(logging.DEBUG)
        assert signs_in(source.settings)
        (token,) = tenant.app.tokens
        answer_sign_in_with(source, tenant, httpx.Response(200, text=f'{{"access_token":"{token}'))
        written = failure(source.settings) + caplog.text + "".join(capsys.readouterr())
        assert "msal" in written
        assert token not in written
        assert CLIENT_SECRET not in written


class TestClouds:
    def test_each_service_gets_only_its_own_credential(self, source, tenant, tls, monkeypatch):
        monkeypatch.setenv("MSAL_FORCE_REGION", "westus")
        with LocalServer(tenant, tls) as graph:
            graph.requests, tenant.app.graph_url = [], graph.url
            assert signs_in({**source.settings, "graph_url": graph.url})
        assert [r.method for r in graph.requests] == ["GET", "GET"]
        assert [r.headers.get("Authorization") for r in source.server.requests] == [None, None]

    def test_the_secret_never_goes_to_another_origin(self, source, tenant, tls):
        with LocalServer(tenant, tls) as other:
            other.requests = []
            elsewhere = {"token_endpoint": f"{other.url}/t/token", "authorization_endpoint": "-"}
            source.server.handler = lambda _: httpx.Response(200, json=elsewhere)
            assert "another origin" in failure(source.settings)
            assert other.requests == []
