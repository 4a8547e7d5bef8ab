"""A mock OpenID Connect provider, which `tests/conftest.py` offers as the fixture `provider`."""

from contextlib import contextmanager
from operator import attrgetter

import pytest
from authlib.oauth2 import OAuth2Request
from jinja2 import FunctionLoader

_FORM = '<form method="post"><input name="sub"></form>'


@contextmanager
def running_provider():
    """The provider's server. It takes any client, and signs in whoever is typed into its form."""
    import oidc_provider_mock  # which is slow to load, and few tests need

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # the provider has no TLS
        patch.setenv("NO_PROXY", "localhost,127.0.0.1")
        # oidc-provider-mock 0.4.8 reads these from the request, and Authlib 1.10 has them only in
        # its payload. Only providers use this class, so subfunnel meets Authlib as it is.
        for name in ("redirect_uri", "data"):
            from_payload = property(attrgetter(f"payload.{name}"))
            patch.setattr(OAuth2Request, name, from_payload, raising=False)
        with oidc_provider_mock.run_server_in_thread() as server:
            # The mock's own pages would fetch their styles from the internet.
            server.app.jinja_env.loader = FunctionLoader(lambda _: _FORM)
            yield server
