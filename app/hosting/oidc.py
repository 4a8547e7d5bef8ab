"""Sign people in through a company's OpenID Connect provider."""

import logging
from typing import Any

from authlib.integrations.base_client import OAuthError
from authlib.integrations.flask_client import OAuth
from flask import Flask
from flask.typing import ResponseReturnValue

from app.hosting import doorway
from app.hosting.accounts import Accounts
from app.hosting.sessions import Sessions
from app.settings import Settings

_log = logging.getLogger(__name__)


class _RefusedError(Exception):
    """The provider knows the person, who may not come in. `reason` is for the operator's log."""

    def __init__(self, message: str, reason: str) -> None:
        super().__init__(message)
        self.reason = reason


def register(server: Flask, settings: Settings, sessions: Sessions, accounts: Accounts) -> None:
    provider = OAuth(server).register(
        "company",
        client_id=settings.oidc_client_id,
        client_secret=settings.oidc_client_secret,
        server_metadata_url=settings.oidc_issuer.rstrip("/") + "/.well-known/openid-configuration",
        client_kwargs={"code_challenge_method": "S256", "default_timeout": 15},
    )

    @server.get("/sign-in")
    def sign_in() -> ResponseReturnValue:
        try:
            scope = "openid email profile"
            # Some providers send groups only under a scope of that name, and others refuse it.
            offered = provider.load_server_metadata().get("scopes_supported") or []
            if settings.oidc_groups and settings.oidc_groups_claim in offered:
                scope += f" {settings.oidc_groups_claim}"
            return provider.authorize_redirect(settings.url.rstrip("/") + "/signed-in", scope=scope)
        except (OSError, ValueError) as error:
            _warn("The sign-in provider cannot be reached.", reason=_reason(error))
            return doorway.page("The sign-in provider cannot be reached. Try again later.", 503)

    @server.get("/signed-in")
    def signed_in() -> ResponseReturnValue:
        try:
            claims = _claims(provider, settings)
        except Exception as error:  # whatever is wrong with the answer, it signs nobody in
            _warn("A sign-in failed.", reason=_reason(error))
            return doorway.page("The sign-in failed. Try again.", 401)
        name = str(claims.get(settings.oidc_claim) or "").strip().lower()
        who = {"subject": claims["sub"], "person": name}
        try:
            confirmed = _is_confirmed(name, claims, settings)
            _check_groups(claims, settings)
        except _RefusedError as refusal:
            _warn("A sign-in failed.", reason=refusal.reason, **who)
            return doorway.page(f"{refusal} Ask your administrator.", 403)
        if not confirmed and accounts.waits(name):
            _warn(
                "Trials wait for this address, and the provider does not say that it is verified. "
                "Set SUBFUNNEL_OIDC_TRUSTED_DOMAINS, or use 'subfunnel accounts --move'.",
                **who,
            )
        _log.info("Someone signed in.", extra={"fields": who})
        return sessions.begin(
            accounts.of_provider(claims["iss"], str(claims["sub"]), name, confirmed)
        )


def _claims(provider: Any, settings: Settings) -> dict[str, Any]:
    """The claims of the checked ID token, with those that it lacks taken from UserInfo."""
    token = provider.authorize_access_token()
    if "id_token" not in token:
        raise ValueError("The provider sent no ID token.")
    claims = dict(token["userinfo"])
    naming = (
        ["email", "email_verified"] if settings.oidc_claim == "email" else [settings.oidc_claim]
    )
    wanted = [*naming, settings.oidc_groups_claim] if settings.oidc_groups else naming
    lacking = [key for key in wanted if claims.get(key) is None]
    if not lacking or "userinfo_endpoint" not in provider.load_server_metadata():
        return claims
    try:
        more = provider.userinfo(token=token)
    except (OSError, ValueError, OAuthError) as error:  # the token may be enough
        _warn("The provider's UserInfo cannot be read.", reason=_reason(error))
        return claims
    if more.get("sub") != claims["sub"]:
        raise ValueError("UserInfo describes another subject than the ID token.")
    address = claims.get("email") or more.get("email")
    if "email_verified" in lacking and str(more.get("email")).lower() != str(address).lower():
        lacking.remove("email_verified")  # it speaks of another address
    return claims | {key: more.get(key) for key in lacking}


def _is_confirmed(name: str, claims: dict[str, Any], settings: Settings) -> bool:
    """Whether a name is known to be this person's. The operator vouches for any other claim."""
    claim, verified = settings.oidc_claim, claims.get("email_verified")
    message = f"Your account has no verified '{claim}'."
    if not name:
        raise _RefusedError(message, f"Neither the ID token nor UserInfo has the claim '{claim}'.")
    if claim != "email" or str(verified).lower() == "true":
        return True
    if verified is not None:
        raise _RefusedError(message, f"The claim 'email_verified' is {verified!r}.")
    domains = settings.oidc_trusted_domains.lower().replace(",", " ").split()
    return name.partition("@")[2] in domains


def _check_groups(claims: dict[str, Any], settings: Settings) -> None:
    if not settings.oidc_groups:
        return
    admitted = [group.strip() for group in settings.oidc_groups.split(",") if group.strip()]
    claim = settings.oidc_groups_claim
    own = claims.get(claim)
    if not any(group in admitted for group in (own if isinstance(own, list) else [own])):
        raise _RefusedError(
            "Your account is in none of the groups that may use subfunnel.",
            f"Neither the ID token nor UserInfo has the claim '{claim}'."
            if own is None
            else f"The claim '{claim}' names none of SUBFUNNEL_OIDC_GROUPS.",
        )


def _reason(error: Exception) -> str:
    """Why a sign-in failed, for the log.

    The error's message is included, since no patient data comes near a sign-in.
    """
    return f"{type(error).__name__}: {error}"[:500]


def _warn(message: str, **fields: str) -> None:
    _log.warning(message, extra={"fields": fields})
