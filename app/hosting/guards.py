"""Keep other sites out: host and origin checks, and the headers that confine a page."""

import ipaddress
from urllib.parse import urlsplit

from dash import Dash
from flask import Response, request
from flask.typing import ResponseReturnValue

from app.settings import Settings


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


def check_requests(app: Dash, settings: Settings, host: str) -> None:
    public = urlsplit(settings.url)
    names = {
        "localhost",
        host,
        public.hostname,
        *settings.allowed_hosts.lower().replace(",", " ").split(),
    }

    @app.server.before_request
    def check() -> ResponseReturnValue | None:
        # Another site's page could reach us by pointing its own name here. An address is no name.
        asked = urlsplit(f"//{request.host}").hostname or ""
        if asked not in names and not _is_address(asked):
            return {"error": "This host name is not known. Add it to SUBFUNNEL_ALLOWED_HOSTS."}, 400
        origin = request.headers.get("Origin")
        own = (
            None,
            f"http://{request.host}",
            f"https://{request.host}",
            f"{public.scheme}://{public.netloc}",
        )
        if request.method not in ("GET", "HEAD") and origin not in own:
            return {"error": "This request came from another site. Use subfunnel's own page."}, 403
        return None


def confine_pages(app: Dash) -> None:
    """Send a content security policy that keeps pages from loading anything from elsewhere.

    Call it once every callback is registered: the policy names their inline scripts.
    """
    policy = "; ".join(
        [
            "default-src 'self'",
            # Plotly's WebGL points compile their own drawing code.
            " ".join(["script-src 'self' 'unsafe-eval'", *app.csp_hashes()]),
            "style-src 'self' 'unsafe-inline'",
            "img-src 'self' data: blob:",
            "font-src 'self' data:",
            "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
        ]
    )

    @app.server.after_request
    def protect(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = policy
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        if not request.path.startswith(("/assets/", "/_dash-component-suites/")):
            response.headers["Cache-Control"] = "no-store"
        elif "m" in request.args and response.status_code in (200, 304):
            # Dash puts a file's time into its address, so a page need not ask for each one again.
            response.headers["Cache-Control"] = "private, max-age=3600"
        return response
