"""The requests to an OpenID Connect provider: the authorization code flow, with PKCE."""

import logging
from dataclasses import dataclass
from urllib.parse import quote

from authlib.integrations.base_client import OAuthError
from authlib.integrations.flask_client import OAuth
from authlib.integrations.requests_client.oauth2_session import OAuth2ClientAuth
from authlib.oauth2.rfc6749 import OAuth2Token
from authlib.oidc.core import UserInfo
from flask import Flask
from requests import HTTPError

from app.settings import Settings

_log = logging.getLogger(__name__)

_BASIC, _POST = "client_secret_basic", "client_secret_post"


@dataclass(frozen=True)
class Identity:
    """What the provider says about a person. None stands for a claim that it did not send."""

    issuer: str
    subject: str
    name: str
    email_verified: bool | str | None
    groups: list[str] | None


class Provider:
    def __init__(self, server: Flask, settings: Settings) -> None:
        self._settings, self._redirect_uri = settings, settings.url.rstrip("/") + "/signed-in"
        issuer = settings.oidc_issuer.rstrip("/")
        self._client = OAuth(server).register(
            "company",
            client_id=settings.oidc_client_id,
            server_metadata_url=f"{issuer}/.well-known/openid-configuration",
            client_kwargs={"code_challenge_method": "S256", "default_timeout": 15},
        )
        self._credentials: list[OAuth2ClientAuth] = []

    def authorization_request(self) -> tuple[str, str, str, str]:
        """The address at which a person signs in, with its state, nonce and code verifier."""
        scope, groups_claim = "openid email profile", self._settings.oidc_groups_claim
        # Some providers send groups only under a scope of that name, and others refuse it.
        if self._settings.oidc_groups and groups_claim in self._supported("scopes"):
            scope += f" {groups_claim}"
        made = self._client.create_authorization_url(self._redirect_uri, scope=scope)
        return made["url"], made["state"], made["nonce"], made["code_verifier"]

    def identify(self, code: str, nonce: str, verifier: str) -> Identity:
        """Exchange an authorization code for an ID token, check that, and read its claims."""
        token = self._fetch_token(code, verifier)
        if (claims := self._client.parse_id_token(token, nonce)) is None:
            raise ValueError("The provider sent no ID token.")
        self._add_userinfo(claims, token)
        groups = claims.get(self._settings.oidc_groups_claim)
        listed = groups if isinstance(groups, list) else [groups]
        return Identity(
            claims["iss"],
            str(claims["sub"]),
            str(claims.get(self._settings.oidc_claim) or "").strip().lower(),
            claims.get("email_verified"),
            None if groups is None else [group for group in listed if isinstance(group, str)],
        )

    def _supported(self, what: str) -> list[str]:
        return self._client.load_server_metadata().get(f"{what}_supported") or []

    def _forms_of_credentials(self) -> list[OAuth2ClientAuth]:
        """The ways to send the client's id and secret, those that the provider announces first.

        RFC 6749, 2.3.1 form-encodes both for Basic authentication, but many providers do not decode
        them, and nothing tells the two kinds apart. Nor is it announced which method a client has.
        """
        plain = self._settings.oidc_client_id, self._settings.oidc_client_secret
        encoded = quote(plain[0], safe=""), quote(plain[1], safe="")
        forms = [(*encoded, _BASIC), (*plain, _POST)]
        if plain != encoded and max(map(ord, "".join(plain))) < 256:  # a header is Latin-1
            forms.insert(0, (*plain, _BASIC))
        announced = self._supported("token_endpoint_auth_methods")
        forms.sort(key=lambda form: form[-1] not in announced)
        # Authlib would encode them once more.
        return [OAuth2ClientAuth(*form, encode_client_credentials=False) for form in forms]

    def _fetch_token(self, code: str, verifier: str) -> OAuth2Token:
        """Try each form of the credentials, and from then on use the one that is accepted."""
        forms, refusals = self._credentials or self._forms_of_credentials(), []
        for place, form in enumerate(forms):
            # If a refusal has used up the code, the next sign-in starts with this form.
            self._credentials = forms[place:] + forms[:place]
            try:
                token = self._client.fetch_access_token(
                    self._redirect_uri, code=code, code_verifier=verifier, auth=form
                )
            except (OAuthError, HTTPError) as error:
                # This one is about the code. For a refused client, providers give many answers.
                if isinstance(error, OAuthError) and error.error == "invalid_grant":
                    raise
                refusals.append(str(error))
            else:
                self._credentials = [form]
                return token
        self._credentials = forms
        raise ValueError(
            "The provider refused the request for a token. Check SUBFUNNEL_OIDC_CLIENT_ID and "
            f"SUBFUNNEL_OIDC_CLIENT_SECRET. It said: {'; '.join(dict.fromkeys(refusals))}"
        )

    def _add_userinfo(self, claims: UserInfo, token: OAuth2Token) -> None:
        """Take the claims that we need, and that the ID token lacks, from the UserInfo endpoint."""
        settings = self._settings
        wanted = [settings.oidc_claim]
        wanted += ["email_verified"] if settings.oidc_claim == "email" else []
        wanted += [settings.oidc_groups_claim] if settings.oidc_groups else []
        lacking = [key for key in wanted if claims.get(key) is None]
        if not lacking or "userinfo_endpoint" not in self._client.load_server_metadata():
            return
        try:
            more = self._client.userinfo(token=token)
        except (OSError, ValueError, OAuthError) as error:  # the token may be enough
            fields = {"reason": reason_of(error)}
            _log.warning("The provider's UserInfo cannot be read.", extra={"fields": fields})
            return
        if more.get("sub") != claims["sub"]:
            raise ValueError("UserInfo describes another subject than the ID token.")
        address = claims.get("email") or more.get("email")
        if "email_verified" in lacking and str(more.get("email")).lower() != str(address).lower():
            lacking.remove("email_verified")  # it speaks of another address
        claims.update({key: more.get(key) for key in lacking})


def reason_of(error: Exception) -> str:
    """Why a sign-in failed, for the log. No patient data comes near a sign-in's messages."""
    return f"{type(error).__name__}: {error}"[:500]
