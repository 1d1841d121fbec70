"""A delay margin as a theorem with its proof, in one file that Coq checks."""
