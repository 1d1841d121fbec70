"""Many loops at once, in floating point. Nothing here is certified, and all of it needs NumPy."""
