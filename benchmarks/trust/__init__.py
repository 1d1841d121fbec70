"""A seeded campaign that judges this package, and its peers, by an independent oracle."""
