"""Makes pytest fixtures of the vendors' stand-ins."""

import pytest

from tests.fakes.entra import entra_source
from tests.fakes.google import google_source
from tests.fakes.okta import okta_source

VENDORS = {"okta": okta_source, "entra": entra_source, "google": google_source}


def vendor_fixture(vendor, prepare=None):
    """A stand-in that records its requests. `prepare(request, source)` runs before the test."""

    @pytest.fixture
    def stand_in(request, tls, tmp_path):
        with VENDORS[vendor](tls, tmp_path) as source:
            if prepare:
                prepare(request, source)
            source.server.requests = []
            yield source

    return stand_in


@pytest.fixture(params=list(VENDORS))
def each_vendor(request):
    """Gives the fixtures `okta`, `entra` and `google` in turn."""
    return request.getfixturevalue(request.param)
