"""The store's tables for accounts and sign-ins."""

# One SQL statement each. They run last in the step from format 1 to 2, which a new store takes too.
STATEMENTS: tuple[str, ...] = ()
