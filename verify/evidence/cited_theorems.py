"""The names of the classical theorems that several arguments cite in words."""

CONTINUITY = "the continuity of elementary functions"
IMPLICIT = "the implicit function theorem"
INTERMEDIATE_VALUE = "the intermediate value theorem"
MEAN_VALUE = "the mean value theorem"
NYQUIST = "the Nyquist criterion"
