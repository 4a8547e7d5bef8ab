"""The store's table of the identities that an OpenID Connect provider has signed in."""

# One SQL statement each. They run last in the step from format 1 to 2, which a new store takes too.
STATEMENTS: tuple[str, ...] = (
    """CREATE TABLE accounts (
        account TEXT PRIMARY KEY,
        issuer TEXT NOT NULL,
        subject TEXT NOT NULL,
        name TEXT NOT NULL UNIQUE
    )""",
)
