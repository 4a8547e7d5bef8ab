"""The one small page that is shown on the way in and out."""

from flask import render_template_string
from flask.typing import ResponseReturnValue

from app.hosting import addresses

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>subfunnel</title>
<link rel="icon" href="data:,"><link rel="stylesheet" href="{{ at('/assets/style.css') }}"></head>
<body><main><form class="card notice sign-in" method="post" action="{{ at('/sign-in') }}">
<h1>subfunnel</h1>{% if problem %}<p class="problem" role="alert">{{ problem }}</p>{% endif %}
{% if asks %}
<label>Your name <input name="name" required maxlength="80" autocomplete="username"></label>
<label>The team's password <input name="password" type="password" required></label>
<button class="button">Sign in</button>
{% elif news %}<p>{{ news }}</p>
{% else %}<a href="{{ at('/sign-in') }}">Sign in</a>{% endif %}
</form></main></body></html>"""


def page(
    problem: str = "", status: int = 200, *, asks: bool = False, news: str = ""
) -> ResponseReturnValue:
    """The page for someone who is not signed in.

    It `asks` for the password, gives `news`, or else links to the sign-in.
    """
    text = render_template_string(_PAGE, problem=problem, asks=asks, news=news, at=addresses.at)
    return text, status
