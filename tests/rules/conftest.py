"""Fixtures that make a vendor's stand-in the world's one source."""

from tests.fakes.fixtures import each_vendor, vendor_fixture


def _use_in_world(request, source):
    world = request.getfixturevalue("world")
    world.config["sources"] = {"staff": dict(source.settings)}
    world.config["removals"] = {"grace": "0s"}


okta = vendor_fixture("okta", _use_in_world)
entra = vendor_fixture("entra", _use_in_world)
google = vendor_fixture("google", _use_in_world)
source = each_vendor
