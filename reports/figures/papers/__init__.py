"""The computed figures of the published papers, redrawn with this package's solvers."""

from . import almodaresi, chen, farkh, ozbay, sun_ma

GALLERIES = {
    "almodaresi": almodaresi.GALLERY,
    "chen": chen.GALLERY,
    "farkh": farkh.GALLERY,
    "ozbay": ozbay.GALLERY,
    "sun-ma": sun_ma.GALLERY,
}
"""By the key of the paper."""
