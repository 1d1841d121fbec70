"""Prints the tables of docs/speed.md.

Usage: python -m benchmarks [peers] [roots] [budgets] [growth] [matrices] [families] [formulas]
"""

import sys

from . import budgets, comparison, families, formulas, growth, matrices, peers, roots
from .timing import print_table

TABLES = {
    "peers": (comparison.HEADER, (each.cells() for each in peers.comparisons())),
    "roots": (comparison.HEADER, (each.cells() for each in roots.comparisons())),
    "budgets": (budgets.HEADER, budgets.rows()),
    "growth": (growth.HEADER, growth.rows()),
    "matrices": (matrices.HEADER, matrices.rows()),
    "families": (families.HEADER, families.rows()),
    "formulas": (formulas.HEADER, formulas.rows()),
}

if not set(sys.argv[1:]) <= set(TABLES):
    sys.exit(__doc__)
for name in sys.argv[1:] or TABLES:
    print_table(*TABLES[name])
