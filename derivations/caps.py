"""Limits on the size of input. Past them the package refuses rather than hangs."""

MAX_TEXT_LENGTH = 20_000
MAX_NESTING = 60
MAX_ORDER = 200
MAX_EXPONENT = 3_000
MAX_NUMBER_DIGITS = 3_000
MAX_NUMBER_BITS = 12_000
MAX_SYMBOLS = 48
MAX_TERMS = 3_000
MAX_DIGITS = 100_000
