"""This module decides who gets an answer. It has no login, but Home Assistant's may stand in front."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from ipaddress import ip_address

INGRESS_GATEWAY = "172.30.32.2"

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'self'; require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-cache",
}

# Only a home's own network can resolve these names.
_PRIVATE_NAME = re.compile(r"[^.]*|.*\.(localhost|local|lan|home|internal|home\.arpa)")


@dataclass(frozen=True)
class Gate:
    supervised: bool
    port: int
    own_name: str | None = None

    def refusal(self, environ: Mapping[str, str]) -> str | None:
        """Say why a WSGI request is turned away, or give None."""
        if environ["PATH_INFO"] == "/health":
            return None
        if self.supervised and environ.get("REMOTE_ADDR", "").removeprefix("::ffff:") != INGRESS_GATEWAY:
            return "Open this page with the “Open web UI” button on the add-on's page in Home Assistant."
        if not self.supervised and self._may_be_rebound(environ.get("HTTP_HOST", "")):
            return "Open this page by its IP address, or give this host name as web.host."
        if environ["REQUEST_METHOD"] not in ("GET", "HEAD") and not _from_own_page(environ):
            return "Only this service's own page may send files or change anything."
        return None

    def _may_be_rebound(self, host_header: str) -> bool:
        """A site can point its public name at this machine, and so read the page as its own.

        Its requests then carry that name with our port, which a reverse proxy's do not.
        """
        name, port = host_header.lower(), "80"
        if parts := re.fullmatch(r"(.*):(\d+)", name):
            name, port = parts.groups()
        if port != str(self.port) or name == (self.own_name or "").lower():
            return False
        try:
            ip_address(name.strip("[]"))
        except ValueError:
            return not _PRIVATE_NAME.fullmatch(name)
        return False


def _from_own_page(environ: Mapping[str, str]) -> bool:
    """Another site cannot add a header of its own without a permission that we never give."""
    return (
        environ.get("HTTP_X_REQUESTED_WITH") == "hems-forecast"
        and environ.get("HTTP_SEC_FETCH_SITE", "same-origin") == "same-origin"
    )
