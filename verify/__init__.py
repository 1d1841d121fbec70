"""Claims, their proofs, and cross-checks that share no derivation with the solvers."""
