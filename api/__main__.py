"""Runs the command as ``python -m delaymargin``."""

from .cli import main

main()
