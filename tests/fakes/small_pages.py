"""The connector suite, for a stand-in whose pages can be made smaller."""

from syncd.testing import HttpConnectorSuite


class SuiteWithSmallPages(HttpConnectorSuite):
    """A fault goes on each request in turn, and a second page after 1,000 rows makes that slow."""

    crowd = 21

    def _outcomes(self, source, fault, *, lasting):
        source.server.handler.largest_page = 20
        return super()._outcomes(source, fault, lasting=lasting)
