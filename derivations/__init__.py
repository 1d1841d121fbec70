"""Models of plants and controllers, and the formulas that SymPy derives from them."""
