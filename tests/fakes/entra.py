"""A stand-in for Entra's sign-in service and Microsoft Graph, written from Microsoft's docs."""

import base64
import hashlib
import re
import secrets
import time
import uuid
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass, field
from urllib.parse import parse_qsl

import httpx
import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from syncd.testing import LocalServer, Source

TENANT_ID = "7d1c3f0e-52a4-4b8e-9c61-0a5e8f2d4b37"
CLIENT_ID = "c2b9a6e4-1f73-4d05-8e2a-6b4c9d7f3a10"
CLIENT_SECRET = "stand-in~client+secret&=%41"
EXCHANGE_AUDIENCE = "api://AzureADTokenExchange"

USER, GROUP = "#microsoft.graph.user", "#microsoft.graph.group"
DEFAULT_PROPERTIES = {"id", "displayName", "mail", "userPrincipalName", "visibility"}
BASIC_PROPERTIES = {"id", "displayName", "mail", "userPrincipalName"}
FULL_PROPERTIES = {"accountEnabled", "userType", "proxyAddresses", "otherMails", "department"}
WORK_PROPERTIES = {"employeeLeaveDateTime", "employeeOrgData", "onPremisesExtensionAttributes"}
PROPERTIES = {
    USER: BASIC_PROPERTIES | FULL_PROPERTIES | WORK_PROPERTIES,
    GROUP: {"id", "displayName", "mail", "proxyAddresses", "visibility"},
}

_TEXT = r"'((?:[^']|'')*)'"
_CLAUSE = re.compile(
    rf"(id|displayName|mail|userPrincipalName) eq {_TEXT}"
    rf"|(startswith)\(displayName, ?{_TEXT}\)"
    rf"|(proxyAddresses)/any\(p:p eq {_TEXT}\)"
)


def object_id(key):
    return str(uuid.uuid5(uuid.NAMESPACE_OID, key))


class Refused(Exception):
    """Ends a request with an error in the service's own form."""

    def __init__(self, status, body):
        self.response = httpx.Response(status, json=body)


def aadsts(code, words, status=401):
    description = f"AADSTS{code}: {words} Trace ID: {uuid.uuid4()} Correlation ID: {uuid.uuid4()}"
    error = "invalid_client" if status == 401 else "invalid_request"
    body = {"error": error, "error_description": description, "error_codes": [code]}
    return Refused(status, body)


def graph_error(status, code, message):
    return Refused(status, {"error": {"code": code, "message": message, "innerError": {}}})


@dataclass(frozen=True)
class Federation:
    """A federated credential, with the key that its issuer publishes."""

    issuer: str
    subject: str
    key: rsa.RSAPublicKey


@dataclass
class App:
    """An app registration, and the sign-in service that gives it tokens."""

    graph_url: str = ""
    permissions: set = field(default_factory=lambda: {"GroupMember.Read.All", "User.Read.All"})
    secret_expired: bool = False
    certificates: list = field(default_factory=list)
    federation: Federation | None = None
    opaque_tokens: bool = False
    tokens: set = field(default_factory=set)
    """The tokens that Graph takes. Clear it to revoke them."""

    def answer(self, request):
        _, tenant, route = request.url.path.split("/", 2)
        if tenant not in (TENANT_ID, "agency.example"):
            raise aadsts(90002, f"Tenant '{tenant}' not found.", 400)
        root = request.url.join(f"/{TENANT_ID}")
        if (request.method, route) == ("GET", "v2.0/.well-known/openid-configuration"):
            return {
                "issuer": f"{root}/v2.0",
                "authorization_endpoint": f"{root}/oauth2/v2.0/authorize",
                "token_endpoint": f"{root}/oauth2/v2.0/token",
            }
        if (request.method, route) == ("POST", "oauth2/v2.0/token"):
            return self._token(dict(parse_qsl(request.content.decode())), str(request.url))
        raise Refused(404, None)

    def _token(self, form, endpoint):
        if form.get("grant_type") != "client_credentials":
            raise aadsts(70003, "The grant type is not supported.", 400)
        if form.get("client_id") != CLIENT_ID:
            raise aadsts(700016, f"No application '{form.get('client_id')}' was found.", 400)
        if "client_assertion" in form:
            self._check_assertion(form, endpoint)
        elif form.get("client_secret") != CLIENT_SECRET:
            raise aadsts(7000215, "Invalid client secret provided.")
        elif self.secret_expired:
            raise aadsts(7000222, "The provided client secret keys are expired.")
        if form.get("scope") != f"{self.graph_url}/.default":
            raise aadsts(500011, "The resource principal was not found in the tenant.", 400)
        token = secrets.token_urlsafe()
        if not self.opaque_tokens:
            token = jwt.encode({"roles": sorted(self.permissions), "uti": token}, token)
        self.tokens.add(token)
        return {"token_type": "Bearer", "expires_in": 3599, "access_token": token}

    def _check_assertion(self, form, endpoint):
        kind = form.get("client_assertion_type")
        if kind != "urn:ietf:params:oauth:client-assertion-type:jwt-bearer":
            raise aadsts(900144, "The request must contain 'client_assertion_type'.", 400)
        assertion = form["client_assertion"]
        try:
            claims = jwt.decode(assertion, options={"verify_signature": False})
            if claims.get("iss") == CLIENT_ID:
                key, audience, subject = self._certificate_key(assertion), endpoint, CLIENT_ID
            else:
                key, audience = self._federated_key(claims), EXCHANGE_AUDIENCE
                subject = self.federation.subject
            required = {"require": ["exp", "sub"]}
            jwt.decode(
                assertion, key, ["PS256", "RS256"], required, audience=audience, subject=subject
            )
        except jwt.ExpiredSignatureError:
            raise aadsts(700024, "Client assertion is not within its valid time range.") from None
        except jwt.InvalidSignatureError:
            raise aadsts(700027, "Client assertion failed signature validation.") from None
        except jwt.InvalidTokenError:
            raise aadsts(50027, "JWT token is invalid or malformed.") from None

    def _certificate_key(self, assertion):
        named = jwt.get_unverified_header(assertion).get("x5t#S256", "")
        for certificate in self.certificates:
            digest = hashlib.sha256(certificate.public_bytes(Encoding.DER)).digest()
            current = certificate.not_valid_after_utc.timestamp() > time.time()
            if current and base64.urlsafe_b64encode(digest).decode()[:43] == named.rstrip("="):
                return certificate.public_key()
        raise aadsts(700027, "The certificate used to sign the assertion is not registered.")

    def _federated_key(self, claims):
        if not self.federation or claims.get("iss") != self.federation.issuer:
            raise aadsts(700211, "No matching federated identity record for the issuer.")
        if claims.get("sub") != self.federation.subject:
            raise aadsts(700213, "No matching federated identity record for the subject.")
        return self.federation.key


class Tenant:
    """A directory, as Graph shows it to `app`. Calling it answers a request to either service."""

    def __init__(self):
        self.app = App()
        self.objects = {}
        self.members = {}
        self.largest_page = 999
        self.page_tokens = {}
        """The page tokens that Graph takes. Clear it to expire them."""
        self.denies_hidden_quietly = False
        """Whether hidden members are denied with an empty list. The docs leave it open."""

    def fill(self, people, groups=()):
        self.objects, self.members = {}, {}
        for name in groups:
            self.add_group(name)
        for person in people:
            properties = {"displayName": person.name, "accountEnabled": not person.deactivated}
            properties["department"] = person.attribute or None
            properties["proxyAddresses"] = [
                f"SMTP:{person.email}",
                *(f"smtp:{a}" for a in person.aliases),
            ]
            self.add_user(person.key, person.email, *person.groups, **properties)

    def add_group(self, name, *groups, key=None, **properties):
        """Adds a group, nested in `groups`, and returns its id."""
        return self.add(GROUP, f"group {key or name}", *groups, displayName=name, **properties)

    def add_user(self, key, mail, *groups, **properties):
        usual = {
            "accountEnabled": True,
            "displayName": "Sam Doe",
            "mail": mail,
            "proxyAddresses": [f"SMTP:{mail}"] if mail else [],
            "userPrincipalName": mail,
            "userType": "Member",
        }
        return self.add(USER, key, *groups, **usual | properties)

    def add(self, kind, key, *groups, **properties):
        """Adds a directory object to the groups of these names, which are made if need be."""
        new = object_id(key)
        self.objects[new] = {"@odata.type": kind, "id": new, **properties}
        for name in groups:
            if (group := object_id(f"group {name}")) not in self.objects:
                self.add_group(name)
            self.members.setdefault(group, []).append(new)
        return new

    def __call__(self, request):
        service = self._graph if request.url.path.startswith("/v1.0/") else self.app.answer
        try:
            return httpx.Response(200, json=service(request))
        except Refused as refusal:
            return refusal.response

    def _graph(self, request):
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme != "Bearer" or token not in self.app.tokens:
            raise graph_error(401, "InvalidAuthenticationToken", "Access token is not valid.")
        if len(str(request.url)) > 2048 and "$skiptoken" not in request.url.params:
            raise Refused(414, None)
        match request.method, request.url.path.split("/")[2:]:
            case "GET", ["groups"]:
                self._require("GroupMember.Read.All")
                return self._page(request, self._filtered(request, GROUP), GROUP)
            case "GET", ["groups", group, "transitiveMembers"]:
                self._require("GroupMember.Read.All")
                return self._page(request, self._transitive_members(group), None)
            case "GET", ["users"]:
                self._require("User.Read.All", "User.ReadBasic.All")
                return self._page(request, self._filtered(request, USER), USER)
            case "GET", ["users", name]:
                self._require("User.Read.All", "User.ReadBasic.All")
                return self._shown(self._find(USER, name), self._selected(request, USER))
        raise graph_error(400, "BadRequest", "Resource not found for the segment.")

    def _require(self, *permissions):
        if self.app.permissions.isdisjoint(permissions):
            raise graph_error(403, "Authorization_RequestDenied", "Insufficient privileges.")

    def _find(self, kind, name):
        by_name = (o for o in self.objects.values() if o.get("userPrincipalName") == name)
        found = self.objects.get(name) or next(by_name, None)
        if not found or found["@odata.type"] != kind:
            raise graph_error(404, "Request_ResourceNotFound", f"'{name}' does not exist.")
        return found

    def _transitive_members(self, group):
        if (self._find(GROUP, group).get("visibility") or "").lower() == "hiddenmembership":
            if self.denies_hidden_quietly and "Member.Read.Hidden" not in self.app.permissions:
                return []
            self._require("Member.Read.Hidden")
        found, unread = {}, [group]
        while unread:
            new = [key for key in self.members.get(unread.pop(), ()) if key not in found]
            found |= {key: self.objects[key] for key in new}
            unread += new
        return list(found.values())

    def _filtered(self, request, kind):
        rows = [row for row in self.objects.values() if row["@odata.type"] == kind]
        if (text := request.url.params.get("$filter")) is None:
            return rows
        if (kind, text) == (USER, "accountEnabled eq false"):
            self._require("User.Read.All")
            return [row for row in rows if row["accountEnabled"] is False]
        clauses = list(_CLAUSE.finditer(text))
        if not text or " or ".join(clause[0] for clause in clauses) != text:
            raise graph_error(400, "BadRequest", "Invalid filter clause.")
        if len(clauses) > 15:
            raise graph_error(400, "Request_BadRequest", "Too many child clauses. Max allowed: 15.")
        wanted = defaultdict(set)
        for clause in clauses:
            name, value = (part for part in clause.groups() if part is not None)
            wanted[name].add(_compared(name, value))
        found = [row for row in rows if any(_fits(row, *each) for each in wanted.items())]
        if not found and len(clauses) == 1 and "id" in wanted:
            raise graph_error(404, "Request_ResourceNotFound", "The resource does not exist.")
        return found

    def _page(self, request, rows, kind):
        query = request.url.params
        size, start = int(query.get("$top", 100)), 0
        if not 1 <= size <= 999:
            raise graph_error(400, "Request_UnsupportedQuery", "Invalid page size specified.")
        size = min(size, self.largest_page)
        if "$skiptoken" in query and (start := self.page_tokens.get(query["$skiptoken"])) is None:
            raise graph_error(400, "Directory_ExpiredPageToken", "The page token has expired.")
        selected = self._selected(request, kind)
        # Only a listing of mixed kinds says what each row is.
        mark = [] if kind else ["@odata.type"]
        body = {"value": [self._shown(row, selected, *mark) for row in rows[start : start + size]]}
        if start + size < len(rows):
            token = object_id(f"{request.url.path} {start + size}")
            self.page_tokens[token] = start + size
            body["@odata.nextLink"] = str(request.url.copy_set_param("$skiptoken", token))
        return body

    def _selected(self, request, kind):
        if "$select" not in request.url.params:
            return DEFAULT_PROPERTIES
        selected = set(request.url.params["$select"].split(","))
        known = PROPERTIES[kind] if kind else PROPERTIES[USER] | PROPERTIES[GROUP]
        if unknown := selected - known:
            raise graph_error(400, "BadRequest", f"Could not find a property named {unknown}.")
        return selected

    def _shown(self, row, selected, *marks):
        """The selected properties. Those that the app may not read are null."""
        readable = known = PROPERTIES.get(row["@odata.type"], row.keys())
        if row["@odata.type"] == USER and "User.Read.All" not in self.app.permissions:
            readable = BASIC_PROPERTIES if "User.ReadBasic.All" in self.app.permissions else {"id"}
        if "User-LifeCycleInfo.Read.All" not in self.app.permissions:
            readable = readable - {"employeeLeaveDateTime"}
        shown = {name: row.get(name) if name in readable else None for name in selected & known}
        return {mark: row[mark] for mark in marks} | shown


def _compared(name, text):
    value = text.replace("''", "'").lower()
    if not 0 < len(value.encode("utf-16-le")) <= 2 * 120:
        raise graph_error(400, "Request_UnsupportedQuery", "Unsupported query filter clause.")
    if name == "id" and not re.fullmatch(r"[0-9a-f-]{36}", value):
        raise graph_error(400, "Request_BadRequest", f"Invalid object identifier '{value}'.")
    return value


def _fits(row, name, values):
    if name == "startswith":
        return (row["displayName"] or "").lower().startswith(tuple(values))
    held = row.get(name) or ()
    return any(text.lower() in values for text in ([held] if isinstance(held, str) else held))


@contextmanager
def entra_source(tls, tmp_path):
    """An empty tenant on loopback. Its `Tenant` is `source.server.handler`."""
    tenant = Tenant()
    with LocalServer(tenant, tls) as server:
        tenant.app.graph_url = server.url
        settings = {
            "type": "entra",
            "tenant_id": TENANT_ID,
            "client_id": CLIENT_ID,
            "client_secret": CLIENT_SECRET,
            "login_url": server.url,
            "graph_url": server.url,
        }
        yield Source(settings, tenant.fill, server, "department")
