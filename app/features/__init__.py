"""A package for each thing that a user does, with its layout, callbacks and help."""
