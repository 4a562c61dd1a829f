"""A fixture for each vendor's stand-in, and `source`, which gives each of the three in turn."""

from tests.fakes.fixtures import each_vendor, vendor_fixture

okta = vendor_fixture("okta")
entra = vendor_fixture("entra")
google = vendor_fixture("google")
source = each_vendor
