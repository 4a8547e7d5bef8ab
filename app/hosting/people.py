"""Who is asking."""

from dataclasses import dataclass

from flask import g, has_request_context


@dataclass(frozen=True)
class Person:
    """`account` owns trials; `name` signs notes and the audit log.

    The account "" is that of a laptop, and of a team that shares a password. `unverified` is an
    address that the provider gave for the person without confirming it.
    """

    account: str = ""
    name: str = ""
    unverified: str = ""


def current() -> Person:
    """The person who sent this request, or the laptop's user if there is no request.

    It raises in a request for which nobody was identified, such as a health check.
    """
    return g.person if has_request_context() else Person()
