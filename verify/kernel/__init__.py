"""The proof kernel: the only code that can make a theorem. docs/checking.md says what it trusts."""
