"""An installation's settings, from environment variables. `docs/hosting.md` lists them."""

import ipaddress
import json
import os
import re
from contextlib import suppress
from dataclasses import Field, dataclass, field, fields
from typing import Any
from urllib.parse import urlsplit

from engine import InputError
from engine.core import limits
from engine.core.errors import suggestion
from engine.core.parallel import thread_count

_PREFIX = "SUBFUNNEL_"
_LEAST_PASSWORD = 12
_LEAST_SECRET = 32
_ELSEWHERE = {*limits.DEFAULTS, "SUBFUNNEL_DATA_DIR", "SUBFUNNEL_THREADS"}
# Those of the tests, and those that Kubernetes adds for a service named subfunnel.
_NOT_OURS = re.compile(r"SUBFUNNEL_(TEST_.*|SCREENSHOTS|(.*_)?(PORT|SERVICE)(_.*)?)")


def _read(name: str, setting: Field) -> Any:
    """The value of the environment variable `name`, in the type of its setting."""
    text = os.environ[name]
    if setting.type is int:
        return limits.whole_setting(name, 1)
    if setting.type is not bool:
        return text
    if text.lower() not in ("true", "false"):
        raise InputError(f"{name} is '{text}'. Set it to true or false.")
    return text.lower() == "true"


@dataclass(frozen=True)
class Settings:
    """Each field is the variable SUBFUNNEL_ and its name in capitals. 0 means no limit."""

    url: str = ""
    allowed_hosts: str = ""
    oidc_issuer: str = ""
    oidc_client_id: str = ""
    oidc_client_secret: str = field(default="", repr=False)
    oidc_claim: str = "email"
    oidc_trusted_domains: str = ""
    oidc_groups: str = ""
    oidc_groups_claim: str = "groups"
    proxy_header: str = ""
    trusted_proxies: str = ""
    password: str = field(default="", repr=False)
    allow_anonymous: bool = False
    broker_url: str = field(default="", repr=False)
    worker_secret: str = field(default="", repr=False)
    queue_size: int = 20
    job_seconds: int = 3600
    job_memory_mb: int = 8192
    cache_mb: int = 1024
    quota_mb: int = 0
    retention_days: int = 0

    @classmethod
    def load(cls) -> Settings:
        """Refuse a setting that is misspelt, malformed or contradictory."""
        known = {_PREFIX + setting.name.upper(): setting for setting in fields(cls)}
        for name in os.environ.keys() - known.keys() - _ELSEWHERE:
            if name.startswith(_PREFIX) and not _NOT_OURS.fullmatch(name):
                raise InputError(
                    f"There is no setting {name}. {suggestion(name, [*known, *_ELSEWHERE])}"
                )
        given = {name: setting for name, setting in known.items() if os.environ.get(name)}
        settings = cls(**{setting.name: _read(name, setting) for name, setting in given.items()})
        settings._check()
        return settings

    def _check(self) -> None:
        thread_count()
        for name in limits.DEFAULTS:
            limits.limit(name)
        oidc = [self.oidc_issuer, self.oidc_client_id, self.oidc_client_secret]
        ways = [any(oidc), self.proxy_header, self.password]
        if self.url and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~-]+)*/?", self.url):
            raise InputError("Set SUBFUNNEL_URL to an address such as https://host/subfunnel.")
        if sum(map(bool, ways)) > 1:
            raise InputError("Several of OIDC, a proxy's header and a password are set. Keep one.")
        if any(oidc) and not all([*oidc, self.url]):
            raise InputError(
                "OpenID Connect needs its issuer, client id and secret, and SUBFUNNEL_URL. Set "
                "them all."
            )
        if any(oidc) and not re.match(r"https://|http://(localhost|127\.0\.0\.1)[:/]", oidc[0]):
            raise InputError("Set SUBFUNNEL_OIDC_ISSUER to an https address.")
        if (self.oidc_groups or self.oidc_trusted_domains) and not any(oidc):
            raise InputError(
                "SUBFUNNEL_OIDC_GROUPS and SUBFUNNEL_OIDC_TRUSTED_DOMAINS work only with OpenID "
                "Connect. Set that up, or remove them."
            )
        self.admitted_groups()
        if self.proxy_header and not self.trusted_proxies:
            raise InputError(
                "Anyone can send a header. Name the proxy in SUBFUNNEL_TRUSTED_PROXIES."
            )
        if 0 < len(self.password) < _LEAST_PASSWORD:
            raise InputError(f"Give SUBFUNNEL_PASSWORD at least {_LEAST_PASSWORD} characters.")
        if 0 < len(self.worker_secret) < _LEAST_SECRET:
            raise InputError(f"Give SUBFUNNEL_WORKER_SECRET at least {_LEAST_SECRET} characters.")
        if self.broker_url and not self.broker_url.startswith(("redis://", "rediss://")):
            raise InputError("Set SUBFUNNEL_BROKER_URL to a redis:// or rediss:// address.")
        try:
            self.is_proxy("127.0.0.1")
        except ValueError as error:
            raise InputError(
                f"In SUBFUNNEL_TRUSTED_PROXIES, {error}. Give addresses or networks."
            ) from None

    @property
    def has_accounts(self) -> bool:
        """Whether people are told apart. A password is one account for the whole team."""
        return bool(self.oidc_issuer or self.proxy_header)

    @property
    def has_sign_in(self) -> bool:
        return self.has_accounts or bool(self.password)

    @property
    def is_https(self) -> bool:
        return self.url.startswith("https")

    @property
    def prefix(self) -> str:
        return urlsplit(self.url).path.rstrip("/")

    def admitted_groups(self) -> list[str]:
        """The groups that may sign in, from a JSON list or from names separated by commas."""
        if not re.match(r'\s*\[\s*"', self.oidc_groups):
            return [group.strip() for group in self.oidc_groups.split(",") if group.strip()]
        with suppress(ValueError):
            groups = json.loads(self.oidc_groups)
            if all(group and isinstance(group, str) for group in groups):
                return list(groups)
        raise InputError(
            'SUBFUNNEL_OIDC_GROUPS is not a JSON list of names. Write ["CN=a,OU=b", "c"], and '
            "double any backslash in a name."
        )

    def is_proxy(self, address: str | None) -> bool:
        networks = list(map(ipaddress.ip_network, self.trusted_proxies.replace(",", " ").split()))
        return any(ipaddress.ip_address(address or "0.0.0.0") in network for network in networks)
