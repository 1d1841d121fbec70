"""The formulas of Almodaresi, Bozorg and Taghirad as printed, in their notation.

Most take A_r, A_i and Delta_N as symbols; ``in_parts`` writes those out by (17) to (19).
"""

from functools import cache

import sympy as sp

AUTHORS = "Almodaresi, Bozorg and Taghirad"

kp, ki, kd, T = sp.symbols("kp ki kd T", real=True)
omega, tau, delta_n = sp.symbols("omega tau Delta_N", positive=True)
a_r, a_i, n_r, n_i, d_r, d_i = sp.symbols("A_r A_i N_r N_i D_r D_i", real=True)
PLANT = (omega, a_r, a_i, delta_n)

N, D = n_r + sp.I * n_i, d_r + sp.I * d_i
_x = T * omega

delta_d = (a_r**2 + a_i**2) / delta_n
p1 = (a_r * (1 - _x**2) + 2 * a_i * _x) / (delta_n * (1 + _x**2))
p2 = (-a_i * (1 - _x**2) + 2 * a_r * _x) / (delta_n * (1 + _x**2))
g = kp * omega + p2
u1 = delta_n * (delta_d - kp**2 * omega**2 * delta_n)
u2 = kp * omega * delta_n + a_i
f_squared = (delta_d - kp**2 * delta_n * omega**2) / delta_n


def in_parts(value: sp.Expr) -> sp.Expr:
    return value.subs(
        {a_r: n_r * d_r + n_i * d_i, a_i: n_i * d_r - n_r * d_i, delta_n: n_r**2 + n_i**2}
    )


@cache
def root_u1() -> sp.Expr:
    return sp.sqrt(sp.expand(u1))


def pseudo_delays() -> list[sp.Expr]:
    """T_1 and T_2 of (20) and (21)."""
    return [(-a_r + side * root_u1()) / (omega * u2) for side in (1, -1)]


def matrix_a() -> sp.Matrix:
    return sp.Matrix([[n_r + _x * n_i, _x * n_r - n_i], [n_i - _x * n_r, n_r + _x * n_i]])


def vector_b() -> sp.Matrix:
    return sp.Matrix([d_r - _x * d_i, d_i + _x * d_r])


def balance_pair(y1: sp.Expr) -> list[sp.Expr]:
    """ki - kd w^2 and kp by (3-a) and (3-b), with y_2 of (4)."""
    sine, cosine, y2 = sp.sin(tau * omega), sp.cos(tau * omega), a_i / delta_n
    return [y1 * cosine - y2 * sine, (y1 * sine + y2 * cosine) / omega]


def chain_angles(m: int, n: int, leading_sign: int) -> tuple[sp.Expr, sp.Expr]:
    """The limits of tau w modulo 2 pi on the two sets, by (28) to (30) and (33) to (35)."""
    is_c1 = (leading_sign > 0) == ((m + n) // 2 % 2 == 0)
    angles = (sp.S.Zero, sp.pi) if (m + n) % 2 == 0 else (-sp.pi / 2, sp.pi / 2)
    return angles if is_c1 == (m % 2 == 0) else angles[::-1]
