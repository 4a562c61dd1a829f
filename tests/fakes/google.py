"""A stand-in for Google's token endpoint, IAM Credentials API and Admin SDK Directory API."""

import hashlib
import json
import re
import secrets
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from urllib.parse import parse_qsl

import httpx
import jwt
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from syncd.clock import Deadline, ManualClock
from syncd.directory.plugins import load_connector
from syncd.http import Http
from syncd.sources.reading import read_source
from syncd.testing import LocalServer, Source

ADMIN = "admin@agency.example"
CUSTOMER = "C03az79cb"
CLIENT_ID = "104729000000000000001"
ROBOT = "syncd@agency-sync.iam.gserviceaccount.com"
AUDIENCE = "https://oauth2.googleapis.com/token"
SCOPE = "https://www.googleapis.com/auth/"
USER_SCOPE = SCOPE + "admin.directory.user.readonly"
GROUP_SCOPE = SCOPE + "admin.directory.group.readonly"
FORBIDDEN = (403, "forbidden", "Not Authorized to access this resource/api")

# The fields that a mask may name. The real resources have more.
_USER = (
    "kind id primaryEmail name fullName givenName suspended suspensionReason archived aliases "
    "nonEditableAliases customerId isGuestUser guestAccountInfo primaryGuestEmail orgUnitPath "
    "organizations customSchemas"
)
_GROUP = "kind id email name description aliases nonEditableAliases"
_MEMBER = "kind id email role type status"
_SEARCHES = {"isSuspended=true": "suspended", "isArchived=true": "archived"}
_FIELDS = {"users": _USER, "groups": _GROUP, "members": _MEMBER}


@cache
def private_key(name):
    """It is short, since each run checks its primes, and at 2,048 bits that is most of a test."""
    return rsa.generate_private_key(65537, 1024)


def write_key(path, url, key="current", **changes):
    pem = private_key(key).private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    info = {
        "type": "service_account",
        "project_id": "agency-sync",
        "private_key_id": key,
        "private_key": pem.decode(),
        "client_email": ROBOT,
        "client_id": CLIENT_ID,
        "token_uri": f"{url}/token",
        "universe_domain": "googleapis.com",
    }
    path.write_text(json.dumps(info | changes))
    return str(path)


def api_error(status, reason, message):
    errors = [{"message": message, "domain": "global", "reason": reason}]
    body = {"error": {"code": status, "message": message, "errors": errors}}
    return httpx.Response(status, json=body)


def _oauth_error(status, error, description):
    return httpx.Response(status, json={"error": error, "error_description": description})


def _iam_error(reason, message):
    details = [{"@type": "type.googleapis.com/google.rpc.ErrorInfo", "reason": reason}]
    error = {"code": 403, "message": message, "status": "PERMISSION_DENIED", "details": details}
    return httpx.Response(403, json={"error": error})


def _number(text):
    return int(hashlib.sha256(text.encode()).hexdigest(), 16)


def _parse_mask(tokens):
    """Turns the tokens of `a,b/c,d(e,f)` into {a: None, b: {c: None}, d: {e: None, f: None}}."""
    mask = {}
    while tokens and (token := tokens.pop(0)) != ")":
        if token == ",":
            continue
        *parents, name = token.split("/")
        place = mask
        for parent in parents:
            place = place.setdefault(parent, {})
        place[name] = _parse_mask(tokens) if tokens[:1] == ["("] and tokens.pop(0) else None
    return mask


def _select(value, mask):
    """What the mask asks for, without empty lists and unset fields, as Google leaves them out."""
    if isinstance(value, list):
        return [_select(item, mask) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: _select(item, mask and mask[key])
        for key, item in value.items()
        if (mask is None or key in mask) and item not in (None, [])
    }


class Workspace:
    """One organisation. Tests change its attributes to play a mistake in the consoles."""

    def __init__(self):
        self.delegated_scopes = {USER_SCOPE, GROUP_SCOPE}
        self.privileges = {ADMIN: {"users", "groups"}, ROBOT: set()}
        self.enabled_apis = {"admin", "iamcredentials"}
        self.token_creator = True
        self.token_seconds = 3599
        self.clock_skew = 0
        self._tokens = {}
        self.fill((), ())

    def fill(self, people, groups):
        self.users, self.groups, self.members = {}, {}, {}
        self.forbidden = set()
        """Ids that answer 403: other organisations' users and groups, and ours out of reach."""
        self.deleted = set()
        self.unlisted = set()
        """Ids that listings leave out."""
        self.search_sees = None
        """Set it to an earlier value of `users` to play a search that lags."""
        for name in groups:
            self.group(name)
        for person in people:
            suspension = {"suspended": True, "suspensionReason": "ADMIN"}
            fields = suspension if person.deactivated else {}
            fields |= {"aliases": list(person.aliases), "orgUnitPath": person.org_unit}
            if person.attribute:
                fields["organizations"] = [{"department": person.attribute, "primary": True}]
            self.user(person.email, *person.groups, key=person.key, name=person.name, **fields)

    def group(self, name, **fields):
        """The group of this name, made if it is new."""
        id = f"0{_number(name):x}"[:15]
        if id not in self.groups:
            email = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") + "@agency.example"
            self.groups[id] = {"id": id, "name": name, "email": email}
            self.members[id] = []
        self.groups[id] |= {"kind": "admin#directory#group", **fields}
        return self.groups[id]

    def user(self, email, *groups, key=None, name="Sam Doe", **fields):
        user = {
            "kind": "admin#directory#user",
            "id": f"1{_number(key or email)}"[:21],
            "primaryEmail": email,
            "name": {"fullName": name, "givenName": name.partition(" ")[0]},
            "suspended": False,
            "archived": False,
            "customerId": CUSTOMER,
            "orgUnitPath": "/",
        } | fields
        self.users[user["id"]] = user
        status = "ARCHIVED" if user["archived"] else "SUSPENDED" if user["suspended"] else "ACTIVE"
        for group in groups:
            self.join(group, id=user["id"], email=email, status=status)
        return user

    def outsider(self, email, *groups, type="USER"):
        """A person or a group of another organisation. Consumer accounts answer 404, not 403."""
        id = f"1{_number(email)}"[:21]
        if not email.endswith("@gmail.com"):
            self.forbidden.add(id)
        for group in groups:
            self.join(group, id=id, email=email, type=type)

    def nest(self, child, parent):
        group = self.group(child)
        self.join(parent, id=group["id"], email=group["email"], type="GROUP", status="ACTIVE")

    def join(self, group, **fields):
        member = {"kind": "admin#directory#member", "role": "MEMBER", "type": "USER"} | fields
        self.members[self.group(group)["id"]].append(member)

    def issue(self, subject, *scopes):
        token = f"ya29.{secrets.token_urlsafe()}"
        self._tokens[token] = (subject, set(scopes))
        return token

    def __call__(self, request):
        path = request.url.path
        if (request.method, path) == ("POST", "/token"):
            return self._token(dict(parse_qsl(request.content.decode())))
        bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
        if bearer not in self._tokens:
            return api_error(401, "authError", "Invalid Credentials")
        iam = re.fullmatch(r"/v1/projects/-/serviceAccounts/(.+):(\w+)", path)
        if iam and request.method == "POST":
            return self._iam(*iam.groups(), json.loads(request.content), self._tokens[bearer][1])
        route = re.fullmatch(r"/admin/directory/v1/(users|groups)(?:/(.+?))?(/members)?", path)
        if route and request.method == "GET":
            return self._directory(*route.groups(), request.url.params, *self._tokens[bearer])
        return httpx.Response(404, html="<title>Error 404 (Not Found)!!1</title>")

    def _token(self, form):
        if form.get("grant_type") != "urn:ietf:params:oauth:grant-type:jwt-bearer":
            return _oauth_error(400, "unsupported_grant_type", "Invalid grant_type")
        try:
            claims = jwt.decode(
                form.get("assertion", ""),
                private_key("current").public_key(),
                ["RS256"],
                audience=AUDIENCE,
                issuer=ROBOT,
                options={"require": ["iat", "exp", "scope"]},
            )
        except jwt.InvalidTokenError:
            return _oauth_error(400, "invalid_grant", "Invalid JWT Signature.")
        skew = abs(claims["iat"] - time.time() - self.clock_skew)
        if skew > 300 or claims["exp"] - claims["iat"] > 3600:
            late = "Invalid JWT: Token must be a short-lived token and in a reasonable timeframe."
            return _oauth_error(400, "invalid_grant", late)
        subject, scopes = claims.get("sub", ROBOT), claims["scope"].split()
        if subject not in self.privileges:
            return _oauth_error(400, "invalid_grant", "Invalid email or User ID")
        if subject != ROBOT and not self.delegated_scopes.issuperset(scopes):
            refusal = "Client is unauthorized to retrieve access tokens using this method."
            return _oauth_error(401, "unauthorized_client", refusal)
        token = {"access_token": self.issue(subject, *scopes), "token_type": "Bearer"}
        return httpx.Response(200, json=token | {"expires_in": self.token_seconds})

    def _iam(self, account, method, body, scopes):
        if "iamcredentials" not in self.enabled_apis:
            return _iam_error("SERVICE_DISABLED", "The API has not been used in this project.")
        if not scopes & {SCOPE + "iam", SCOPE + "cloud-platform"}:
            return _iam_error("ACCESS_TOKEN_SCOPE_INSUFFICIENT", "Insufficient scopes.")
        if account != ROBOT or not self.token_creator:
            return _iam_error("IAM_PERMISSION_DENIED", "Permission denied on resource.")
        if method == "signJwt":
            signed = jwt.encode(json.loads(body["payload"]), private_key("current"), "RS256")
            return httpx.Response(200, json={"keyId": "current", "signedJwt": signed})
        expiry = f"{datetime.now(UTC) + timedelta(hours=1):%Y-%m-%dT%H:%M:%SZ}"
        token = self.issue(ROBOT, *body["scope"])
        return httpx.Response(200, json={"accessToken": token, "expireTime": expiry})

    def _directory(self, kind, key, members, params, subject, scopes):
        if "admin" not in self.enabled_apis:
            return api_error(403, "accessNotConfigured", "Admin SDK API has not been used.")
        if (USER_SCOPE if kind == "users" else GROUP_SCOPE) not in scopes:
            return api_error(403, "insufficientPermissions", "Insufficient Permission")
        if kind not in self.privileges[subject] or key in self.forbidden:
            return api_error(*FORBIDDEN)
        records = getattr(self, kind)
        if key is None:
            own = (CUSTOMER,) if subject == ROBOT else (CUSTOMER, "my_customer")
            if params.get("customer") not in own:
                return api_error(400, "badRequest", "Bad Request")
            hidden = self.unlisted | self.forbidden
            listed = [record for record in records.values() if record["id"] not in hidden]
            if "query" in params:
                if not (field := _SEARCHES.get(params["query"])):
                    return api_error(400, "invalid", "Invalid Input")
                index = self.search_sees or records
                listed = [record for record in listed if index.get(record["id"], {}).get(field)]
            return self._page(kind, listed, params)
        if key in self.deleted:
            return api_error(412, "conditionNotMet", "User is deleted.")
        if not (record := records.get(key) or self._by_address(records, key.lower())):
            return api_error(404, "notFound", f"Resource Not Found: {kind[:-1]}Key")
        if members:
            return self._page("members", self.members[record["id"]], params)
        return self._answer(record, params, _FIELDS[kind])

    def _by_address(self, records, address):
        for record in records.values():
            aliases = record.get("aliases", []) + record.get("nonEditableAliases", [])
            own = (record.get("primaryEmail"), record.get("email"), *aliases)
            if address in (str(text).lower() for text in own):
                return record
        return None

    def _page(self, kind, records, params):
        default, largest = (100, 500) if kind == "users" else (200, 200)
        size = int(params.get("maxResults", default))
        token = re.fullmatch(rf"{kind}\+/(\d+)=", params.get("pageToken", f"{kind}+/0="))
        if not (token and 1 <= size <= largest):
            return api_error(400, "invalid", "Invalid Input")
        start = int(token[1])
        page = {"kind": f"admin#directory#{kind}", kind: records[start : start + size]}
        if start + size < len(records):
            page["nextPageToken"] = f"{kind}+/{start + size}="
        return self._answer(page, params, f"{_FIELDS[kind]} {kind} nextPageToken")

    def _answer(self, body, params, known):
        fields = params.get("fields", "")
        if unknown := set(re.findall(r"\w+", fields)) - set(known.split()):
            return api_error(400, "invalidParameter", f"Invalid field selection {min(unknown)}")
        mask = _parse_mask(re.findall(r"[\w/]+|[(),]", fields))
        if params.get("projection") != "full":
            (mask.get("users") or mask).pop("customSchemas", None)
        return httpx.Response(200, json=_select(body, mask or None))


class _ToStandIn(httpx.HTTPTransport):
    """Sends what keyless sign-in addresses to Google's two fixed hosts to the stand-in instead."""

    def __init__(self, url):
        super().__init__()
        self._port = httpx.URL(url).port

    def handle_request(self, request):
        if request.url.host in ("oauth2.googleapis.com", "iamcredentials.googleapis.com"):
            request.url = request.url.copy_with(host="127.0.0.1", port=self._port)
        assert request.url.host == "127.0.0.1", f"a test tried to reach {request.url.host}"
        return super().handle_request(request)


def read_through_stand_in(settings, *groups):
    """The addresses that a read finds, when no request can go anywhere but to loopback."""
    parsed = load_connector("google").Settings.model_validate(settings)
    with Http(Deadline(ManualClock(), 1800), transport=_ToStandIn(settings["api_url"])) as http:
        return [a.email for a in read_source("source", parsed, http, groups).accounts.values()]


@contextmanager
def google_source(tls, tmp_path, workspace=None):
    """A source that signs in with a key and domain-wide delegation."""
    workspace = workspace or Workspace()
    with LocalServer(workspace, tls) as server:
        settings = {
            "type": "google",
            "service_account_file": write_key(tmp_path / "google-key.json", server.url),
            "admin_email": ADMIN,
            "api_url": server.url,
        }
        yield Source(settings, workspace.fill, server, "department")
