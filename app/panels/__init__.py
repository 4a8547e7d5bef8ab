"""The parts of the result page, each with its layout and its callbacks."""
