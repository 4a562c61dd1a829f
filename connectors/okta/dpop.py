"""Makes DPoP proofs (RFC 9449).

The okta SDK can too, but it takes seconds to make a key, and parses it again for every proof.
"""

import time
from hashlib import sha256
from uuid import uuid4

import httpx
import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm
from jwt.utils import base64url_encode


class ProofKey:
    """The key that one read's access tokens are bound to."""

    def __init__(self) -> None:
        self._key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
        public = RSAAlgorithm.to_jwk(self._key.public_key(), as_dict=True)
        self._header = {"typ": "dpop+jwt", "jwk": {k: public[k] for k in ("kty", "n", "e")}}
        self.token_nonce: str | None = None
        self.api_nonce: str | None = None
        """The latest of each. The API does not always ask for one."""

    def prove(self, request: httpx.Request, access_token: str | None) -> str:
        """A proof for one try of an API request or, with no `access_token`, a token request."""
        claims = {
            "jti": str(uuid4()),
            "htm": request.method,
            "htu": str(request.url.copy_with(query=None, fragment=None)),
            "iat": int(time.time()),
        }
        if access_token:
            claims["ath"] = base64url_encode(sha256(access_token.encode()).digest()).decode()
        if nonce := self.api_nonce if access_token else self.token_nonce:
            claims["nonce"] = nonce
        return jwt.encode(claims, self._key, "RS256", self._header)
