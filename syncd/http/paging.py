"""Keeps a paged listing finite, and its credentials at one origin."""

import httpx

from syncd.errors import ReadError

MAX_PAGES = 10_000


class Paging:
    """Guards one listing against loops, endless pages and links to another origin."""

    def __init__(self, first_url: str) -> None:
        self._first = httpx.URL(first_url)
        self._name = f"The listing of {self._first.path}"
        self._seen = {first_url}

    def token(self, token: str) -> str:
        """Returns the next page's token, once it is known to be safe to ask for."""
        if token in self._seen:
            raise ReadError(f"{self._name} loops: it leads to a page that was already read.")
        if len(self._seen) >= MAX_PAGES:
            raise ReadError(f"{self._name} is longer than the limit of {MAX_PAGES:,} pages.")
        self._seen.add(token)
        return token

    def link(self, link: str) -> str:
        """Returns the next page's URL, once it is known to be safe to send credentials to."""
        try:
            url = self._first.join(link)
        except (httpx.InvalidURL, ValueError):
            raise ReadError(f"{self._name} has a next link that is no URL.") from None
        first = self._first
        if url.userinfo or (url.scheme, url.netloc) != (first.scheme, first.netloc):
            raise ReadError(
                f"{self._name} has a next link to another origin ({url.scheme}://"
                f"{url.netloc.decode()}), and credentials are not sent there. If that is the "
                "same service, put that address in the configuration."
            )
        return self.token(str(url))
