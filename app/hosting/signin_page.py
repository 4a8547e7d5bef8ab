"""The one small page that is shown on the way in and out."""

from flask import render_template_string
from flask.typing import ResponseReturnValue

from app.hosting import addresses

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>subfunnel</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="{{ at('/assets/style.css') }}"></head>
<body><main><form class="card notice sign-in" method="post" action="{{ at('/sign-in') }}">
<h1>subfunnel</h1>{% if problem %}<p class="problem" role="alert">{{ problem }}</p>{% endif %}
{% if asks_password %}
<label>Your name <input name="name" required maxlength="80" autocomplete="username"></label>
<label>The team's password <input name="password" type="password" required></label>
<input type="hidden" name="next" value="{{ target }}">
<button class="button">Sign in</button>
{% elif news %}<p>{{ news }}</p>
{% else %}<a href="{{ sign_in(target) }}">Sign in</a>{% endif %}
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
    target = target or addresses.sign_in_target()
    shown = {"problem": problem, "asks_password": asks_password, "news": news, "target": target}
    text = render_template_string(_PAGE, **shown, at=addresses.at, sign_in=addresses.sign_in)
    return text, status
