"""Test a few claims with one error rate."""
