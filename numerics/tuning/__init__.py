"""Finds controllers. Floats may propose one; only certified numbers are reported for it."""
