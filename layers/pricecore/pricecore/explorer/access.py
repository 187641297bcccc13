"""Check who may use the local server. Any page in a browser can send to loopback, so binding there is not enough."""

import hashlib
import hmac
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Self
from wsgiref.types import WSGIEnvironment

from pricecore.domain.errors import Forbidden, InvalidInput, PricecoreError, invalid, quoted

LOOPBACK = "127.0.0.1"

# Guesses are not rate-limited, so the length has to do that work.
_SHORTEST_TOKEN = 16
_TOKEN = re.compile(rf"[!-~]{{{_SHORTEST_TOKEN},512}}")
_NAME = r"[a-z0-9._-]+"
_HOST_HEADER = re.compile(rf"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>{_NAME}))(?::[0-9]{{1,5}})?")
_MAKE_ONE = 'python -c "import secrets; print(secrets.token_urlsafe())"'

Address = IPv4Address | IPv6Address


class Unauthorized(PricecoreError):
    code = "unauthorized"
    title = "An access token is needed"
    status = 401


@dataclass(frozen=True, slots=True)
class Access:
    """The server's access rules: the address to listen on, other host names to answer to, and the access token."""

    address: Address
    names: frozenset[str] = frozenset()
    token: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, host: str = LOOPBACK, names: Iterable[str] = (), token: str | None = None) -> Self:
        """Build the rules from flags. Refuses any that would let another machine in without a token."""
        address = _address(LOOPBACK if host.lower() == "localhost" else host)
        if address is None:
            raise invalid("host", host, "is not an IP address. Give a name with --allow-host")
        allowed = frozenset(name.lower() for name in names)
        for name in allowed:
            if not re.fullmatch(_NAME, name):
                raise invalid("allow-host", name, "is not a host name. Leave out the scheme and the port")
        if token is None and (allowed or not address.is_loopback):
            raise InvalidInput(
                "Other machines could read and change this store, so it needs an access token. "
                f"Set PRICECORE_ACCESS_TOKEN, or give --access-token. To make one: {_MAKE_ONE}",
                field="access-token",
            )
        if token is not None and not _TOKEN.fullmatch(token):
            raise InvalidInput(
                f"An access token is {_SHORTEST_TOKEN} to 512 ASCII characters without spaces. "
                f"To make one: {_MAKE_ONE}",
                field="access-token",
            )
        return cls(address, allowed, token)

    def authority(self, port: int) -> str:
        return f"[{self.address}]:{port}" if self.address.version == 6 else f"{self.address}:{port}"

    def require_own_host(self, environ: WSGIEnvironment) -> None:
        """Refuse an unknown `Host`. By DNS rebinding, a foreign name could make its owner's pages same-origin."""
        host = environ.get("HTTP_HOST", "")
        match = _HOST_HEADER.fullmatch(host.lower())
        if not (match and self._answers_to(match["v6"] or match["name"])):
            raise Forbidden(f"This server does not answer to the host {quoted(host)}. See --allow-host.")

    def require_token(self, environ: WSGIEnvironment) -> None:
        if self.token is None:
            return
        scheme, _, given = environ.get("HTTP_AUTHORIZATION", "").partition(" ")
        # Digests have one length, so the comparison's time does not tell the token's either.
        if not hmac.compare_digest(_digest(given.strip()), _digest(self.token)) or scheme.lower() != "bearer":
            raise Unauthorized("Send the server's access token as `Authorization: Bearer …`.")

    def _answers_to(self, name: str) -> bool:
        if name == "localhost" or name in self.names:
            return True
        address = _address(name)
        # A server on every interface cannot know all of its addresses, and an address cannot be rebound.
        return address is not None and (
            address.is_loopback or address == self.address or self.address.is_unspecified
        )


def require_own_origin(environ: WSGIEnvironment, *, may_be_linked: bool) -> None:
    """Refuse a request that a browser makes for another site, except a link to a page that `may_be_linked`."""
    # Programs send neither header. A browser leaves `Origin` off an image or a link, but still sends `Sec-Fetch-Site`.
    host, origin = environ["HTTP_HOST"].lower(), environ.get("HTTP_ORIGIN")
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        raise Forbidden(f"This server does not answer pages from {quoted(origin)}.")
    foreign = environ.get("HTTP_SEC_FETCH_SITE", "none") not in ("none", "same-origin")
    if foreign and not (may_be_linked and environ.get("HTTP_SEC_FETCH_DEST") == "document"):
        raise Forbidden("This server does not answer requests that another site makes.")


def _address(text: str) -> Address | None:
    try:
        return ip_address(text)
    except ValueError:
        return None


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()
