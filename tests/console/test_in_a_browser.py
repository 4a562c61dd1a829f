"""From a notification to the audit: the real service, an OIDC provider and Chromium."""

import csv
import io
import re
import socket
import warnings

import httpx
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from syncd.sandbox.server import LocalServer
from tests.console import rig
from tests.service.rig import Inbox, Process, configure, until
from tests.world import at

with warnings.catch_warnings(record=True):  # Authlib turns its own warnings on.
    from oidc_provider_mock import User, run_server_in_thread

pytestmark = pytest.mark.xdist_group(__name__)  # So that Chromium starts once.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # The provider's own.

OLGA = User(sub="olga", claims={"email": at("olga"), "email_verified": True})
PATIENCE = 90_000


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as spare:
        return spare.getsockname()[1]


def new_page(context):
    """The provider's page names a style sheet on the internet."""
    context.route(re.compile(r"^https?://(?!(127\.0\.0\.1|localhost):)"), lambda each: each.abort())
    context.set_default_timeout(PATIENCE)
    return context.new_page()


def assert_usable(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    found = Axe().run(page)
    assert found.violations_count == 0, found.generate_report()


def decide(page, button, reason, *names):
    for name in names:
        page.get_by_role("checkbox", name=at(name)).check()
    field = page.locator("#held-for-approval").get_by_label("Reason")
    field.fill(reason)
    field.press("Enter")  # This must send nothing.
    with page.expect_navigation():  # Chromium refuses a reload while the next page is coming.
        page.locator("#held-for-approval").get_by_role("button", name=button).click()
    done = page.get_by_text(re.compile(rf"by {at('olga')} \({reason}\) (made|stopped)"))
    until(lambda: page.reload() and done.count())


@pytest.mark.parametrize(("width", "scheme"), [(360, "dark"), (1280, "light")])
def test_an_operator_follows_the_link_signs_in_and_decides_under_their_name(
    live, browser, width, scheme
):
    configure(live)
    rig.hold_three(live)
    port = free_port()
    with (
        run_server_in_thread(user_claims=[OLGA], require_nonce=True) as provider,
        Inbox() as inbox,
        browser.new_context(viewport={"width": width, "height": 800}, color_scheme=scheme) as tab,
    ):
        rig.configure(live, f"http://localhost:{provider.server_port}")
        url = f"http://127.0.0.1:{port}"
        live.config["server"] |= {"listen": f"127.0.0.1:{port}", "public_url": url}
        live.config["notify"] = [inbox.notify_url]
        with Process(live):
            message = until(lambda: inbox.posts)[0]["message"]
            page = new_page(tab)
            page.goto(re.search(rf"{url}/(?!\S)", message)[0])
            page.get_by_role("button", name="olga").click()
            expect(page.get_by_role("checkbox")).to_have_count(3, timeout=PATIENCE)
            assert_usable(page)

            decide(page, "Approve ticked", "the lay-off", "ana", "ben")
            decide(page, "Reject ticked", "on leave", "cy")
            assert_usable(page)
            for link in ("just now", "Clients", "Acme", at("cy")):
                page.get_by_role("link", name=link, exact=True).first.click()
                page.wait_for_load_state()
                assert_usable(page)
            page.get_by_role("button", name="Sign out").click()
            expect(page.get_by_role("heading")).to_have_text("You are signed out.")

    assert set(live.team()) == {"cy", "dee"}
    rows = [" ".join(row) for row in csv.reader(io.StringIO(live.cli("audit").stdout))]
    for name, reason in {"ana": "the lay-off", "ben": "the lay-off", "cy": "on leave"}.items():
        assert [row for row in rows if at(name) in row and at("olga") in row and reason in row]


def test_a_form_on_another_port_of_the_same_host_changes_nothing(world, browser):
    rig.configure(world)
    ids = rig.hold_three(world)
    with rig.console(world, rig.Stopped) as site, browser.new_context() as tab:
        form = (
            f'<form method="post" action="{site.url}/api/approve">'
            f'<button name="ids" value="{ids["ana"]}">Go</button></form>'
        )
        page = new_page(tab)
        page.goto(f"{site.url}/auth/token")
        assert_usable(page)
        page.get_by_label("Token").fill(rig.OPERATOR_TOKEN)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(f"{site.url}/")
        with LocalServer(lambda _: httpx.Response(200, html=form)) as other:
            page.goto(other.url)
            page.get_by_role("button").click()
            expect(page.get_by_role("heading")).to_contain_text("came from another site")
    assert rig.queued(world) == []
