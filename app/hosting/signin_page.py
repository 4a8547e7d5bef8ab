"""The one small page that is shown on the way in and out."""

from flask import render_template_string
from flask.typing import ResponseReturnValue

from app.hosting import addresses

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>subfunnel</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="{{ at('/assets/style.css') }}"></head>
<body><main><form class="card notice sign-in" method="post" action="{{ sign_in }}">
<h1>subfunnel</h1>{% if problem %}<p class="problem" role="alert">{{ problem }}</p>{% endif %}
{% if asks_password %}
<label>Your name <input name="name" required maxlength="80" autocomplete="username"></label>
<label>The team's password <input name="password" type="password" required></label>
<button class="button">Sign in</button>
{% elif news %}<p>{{ news }}</p>
{% else %}<a href="{{ sign_in }}">Sign in</a>{% endif %}
</form></main></body></html>"""


def show(
    problem: str = "",
    status: int = 200,
    *,
    asks_password: bool = False,
    news: str = "",
    target: str | None = None,
) -> ResponseReturnValue:
    """The page with the password form, or with `news`, or else with a link to the sign-in.

    Signing in leads on to `target`, which by default is that of this request.
    """
    sign_in = addresses.sign_in(target or addresses.sign_in_target())
    shown = {"problem": problem, "asks_password": asks_password, "news": news}
    return render_template_string(_PAGE, sign_in=sign_in, at=addresses.at, **shown), status
