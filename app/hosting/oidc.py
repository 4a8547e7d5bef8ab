"""Sign people in through a company's OpenID Connect provider, and decide who may come in."""

import logging

from flask import Flask, Response, after_this_request, redirect, request
from flask.typing import ResponseReturnValue
from itsdangerous import BadData, URLSafeTimedSerializer

from app.hosting import addresses, signin_page
from app.hosting.accounts import Accounts
from app.hosting.provider import Identity, Provider, reason_of
from app.hosting.sessions import Sessions
from app.settings import Settings

_log = logging.getLogger(__name__)

_PENDING_SECONDS = 3600


class _RefusedError(Exception):
    """The provider knows the person, who may not come in. `reason` is for the operator's log."""

    def __init__(self, message: str, reason: str) -> None:
        super().__init__(message)
        self.reason = reason


def register(server: Flask, settings: Settings, sessions: Sessions, accounts: Accounts) -> None:
    """Add the routes that lead to the provider and back.

    Each sign-in that is under way has a signed cookie of its own, named by its OAuth `state`. In
    one shared cookie, tabs that sign in at the same time would overwrite each other.
    """
    provider = Provider(server, settings)
    signer = URLSafeTimedSerializer(server.config["SECRET_KEY"])
    cookie_path = f"{settings.prefix}/signed-in"

    @server.get("/sign-in")
    def sign_in() -> ResponseReturnValue:
        target = addresses.sign_in_target()
        try:
            url, state, nonce, verifier = provider.authorization_request()
        except (OSError, ValueError) as error:
            _warn("The sign-in provider cannot be reached.", reason=reason_of(error))
            return signin_page.show("The sign-in provider cannot be reached. Try again later.", 503)
        response = redirect(url)
        response.set_cookie(
            f"subfunnel-{state}",
            signer.dumps([nonce, verifier, target], salt=state),
            max_age=_PENDING_SECONDS,
            path=cookie_path,
            secure=settings.is_https,
            httponly=True,
            samesite="Lax",
        )
        return response

    def take_pending(state: str) -> list[str]:
        """What `sign_in` put in this browser's cookie for `state`. The cookie is then removed."""
        name = f"subfunnel-{state}"
        try:
            pending = signer.loads(request.cookies.get(name, ""), _PENDING_SECONDS, salt=state)
        except BadData:
            raise ValueError(
                "mismatching_state: the browser began no such sign-in in the last hour."
            ) from None

        @after_this_request
        def remove(response: Response) -> Response:
            response.delete_cookie(name, cookie_path)
            return response

        return list(pending)

    @server.get("/signed-in")
    def signed_in() -> ResponseReturnValue:
        answer, target = request.args, "/"
        try:
            nonce, verifier, target = take_pending(answer.get("state", ""))
            if "error" in answer:
                raise ValueError(f"{answer['error']}: {answer.get('error_description', '')}")
            identity = provider.identify(answer["code"], nonce, verifier)
        except Exception as error:  # whatever is wrong with the answer, it signs nobody in
            _warn("A sign-in failed.", reason=reason_of(error))
            return signin_page.show("The sign-in failed. Try again.", 401, target=target)
        who = {"subject": identity.subject, "person": identity.name}
        try:
            confirmed = _is_confirmed(identity, settings)
            _check_groups(identity, settings)
        except _RefusedError as refusal:
            _warn("A sign-in failed.", reason=refusal.reason, **who)
            return signin_page.show(f"{refusal} Ask your administrator.", 403, target=target)
        if not confirmed and accounts.waits(identity.name):
            _warn(
                "Trials wait for this address, and the provider does not say that it is verified. "
                "Set SUBFUNNEL_OIDC_TRUSTED_DOMAINS, or use 'subfunnel accounts --move'.",
                **who,
            )
        _log.info("Someone signed in.", extra={"fields": who})
        person = accounts.of_provider(identity.issuer, identity.subject, identity.name, confirmed)
        return sessions.begin(person, target)


def _is_confirmed(identity: Identity, settings: Settings) -> bool:
    """Whether a name is known to be this person's. The operator vouches for any other claim."""
    claim, verified = settings.oidc_claim, identity.email_verified
    message = f"Your account has no verified '{claim}'."
    if not identity.name:
        raise _RefusedError(message, f"Neither the ID token nor UserInfo has the claim '{claim}'.")
    if claim != "email" or str(verified).lower() == "true":
        return True
    if verified is not None:
        raise _RefusedError(message, f"The claim 'email_verified' is {verified!r}.")
    domains = settings.oidc_trusted_domains.lower().replace(",", " ").split()
    return identity.name.partition("@")[2] in domains


def _check_groups(identity: Identity, settings: Settings) -> None:
    groups, claim = identity.groups, settings.oidc_groups_claim
    if not settings.oidc_groups or set(groups or []) & set(settings.admitted_groups()):
        return
    reason = f"The claim '{claim}' names none of SUBFUNNEL_OIDC_GROUPS."
    if groups is None:
        reason = f"Neither the ID token nor UserInfo has the claim '{claim}'."
    elif any("," in group for group in groups):
        reason += ' If a name has commas, write the setting as a JSON list: ["CN=a,OU=b", "c"].'
    raise _RefusedError("Your account is in none of the groups that may use subfunnel.", reason)


def _warn(message: str, **fields: str) -> None:
    _log.warning(message, extra={"fields": fields})
