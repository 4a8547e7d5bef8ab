"""The public functions, with every keyword typed and described."""
