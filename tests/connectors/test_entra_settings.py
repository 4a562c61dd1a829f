"""Mistakes in an Entra source that show without a request."""

import pytest
from pydantic import ValidationError

from connectors.entra import Entra

USUAL = {"type": "entra", "tenant_id": "agency.example", "client_id": "1", "client_secret": "s3"}


def settings(folder="", **keys):
    return Entra.Settings.model_validate(USUAL | keys, context={"folder": folder})


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"client_secret": None}, "exactly one of"),
        ({"federated_token_file": "token"}, "exactly one of"),
        ({"certificate_password": "p"}, "only with certificate"),
        ({"tenant_id": "Common"}, "Directory (tenant) ID"),
        ({"tenant_id": "agency.example/v2.0"}, "Directory (tenant) ID"),
        ({"login_url": "http://127.0.0.1"}, "https://"),
        ({"graph_url": "https://graph.microsoft.com/v1.0/"}, "syncd adds /v1.0"),
        ({"login_url": "https://login.microsoftonline.us"}, "goes with https://graph.microsoft.us"),
        ({"graph_url": "https://graph.microsoft.us"}, "different clouds"),
    ],
)
def test_a_mistake_gets_its_fix(keys, advice):
    with pytest.raises(ValidationError) as caught:
        settings(**keys)
    assert advice in str(caught.value)


@pytest.mark.parametrize(
    ("login", "graph"),
    [
        ("login.microsoftonline.us", "graph.microsoft.us"),
        ("login.microsoftonline.us", "dod-graph.microsoft.us"),
        ("login.chinacloudapi.cn", "microsoftgraph.chinacloudapi.cn"),
        ("login.microsoftonline.com", "gateway.agency.example"),
    ],
)
def test_urls_of_one_cloud_go_together(login, graph):
    parsed = settings(login_url=f"https://{login}/", graph_url=f"https://{graph}")
    assert (parsed.login_url, parsed.graph_url) == (f"https://{login}", f"https://{graph}")


def test_a_certificate_path_starts_at_the_configuration_file(tmp_path):
    parsed = settings(tmp_path, client_secret=None, certificate="keys/syncd.pfx")
    assert parsed.certificate.get_secret_value() == str(tmp_path / "keys/syncd.pfx")
