"""sweeps/models/sir-macro.mod written for CasADi and IPOPT, as the peer in against_ipopt.py."""

import math
from collections.abc import Callable
from typing import Any

import casadi as ca  # type: ignore[import-not-found, import-untyped, unused-ignore]

T = 250
# A draw, `p`, has these in order.
DRAWN = ["alpha_work", "alpha_other", "epsilon", "mortality"]
CONTACT, KAPPA, PHI, VACCINE, CURE = 0.58597671699214, 0.63, 0.8, 1 / 52, 1 / 52
BETA = 0.966 ** (1 / 52)
U_STAR = (math.log(1889 / 4) - 0.5) / (1 - BETA)


def rates(p: Any) -> tuple[Any, ...]:
    pi_d = p[3] * 7 / 18
    return (1 - p[0] - p[1]) * CONTACT, p[0] * CONTACT, p[1] * CONTACT, pi_d, 7 / 18 - pi_d


def ends(p: Any) -> tuple[list[Any], list[Any]]:
    """S, I, R and D before the first period, and Us, Ui and Ur after the last."""
    pi_d, stay = rates(p)[3], BETA * (1 - CURE)
    alone = (math.log(PHI) - stay * pi_d * U_STAR) / (1 - stay * (1 - 7 / 18))
    return [1 - p[2], p[2], 0 * p[2], 0 * p[2]], [0 * p[2], (1 - CURE) ** T * alone, 0 * p[2]]


def equations(past: Any, now: Any, future: Any, p: Any, mu: Any) -> list[Any]:
    """One period of sir-macro.mod. Equation k is the one that determines variable k."""
    a1, a2, a3, pi_d, pi_r = rates(p)
    S0, I0, R0, D0 = (past[k] for k in range(4))
    S, I1, R, D, tau, cs, ci, cr, ns, ni, nr, x, lam, Us, Ui, Ur, C, N = (now[k] for k in range(18))
    Us1, Ui1, Ur1 = (future[k] for k in range(3))
    d = pi_d + KAPPA * I0**2
    spared = (1 - VACCINE) * Us1 + VACCINE * Ur1
    caught = (1 - VACCINE) * Ui1 + VACCINE * Ur1
    still_ill = (1 - pi_r - d) * Ui1 + pi_r * Ur1 - d * U_STAR
    return [
        S - (1 - tau) * S0,
        I1 - (1 - pi_r - d) * I0 - tau * S0,
        R - R0 - pi_r * I0,
        D - D0 - d * I0,
        tau - I0 * (a1 * cs * ci + a2 * ns * ni + a3),
        (1 + mu) * cs - ns - x,
        (1 + mu) * ci - PHI * ni - x,
        (1 + mu) * cr - nr - x,
        ns - (1 / cs + lam * a1 * I0 * ci) / (1 + mu) - lam * a2 * I0 * ni,
        ni - PHI / ((1 + mu) * ci),
        nr - 1 / ((1 + mu) * cr),
        x * (S0 + I0 + R0) - mu * C,
        lam - BETA * (caught - spared),
        Us - ca.log(cs) + (ns**2 - 1) / 2 - BETA * spared - tau * lam,
        Ui - ca.log(ci) + (ni**2 - 1) / 2 - BETA * (CURE * Ur1 + (1 - CURE) * still_ill),
        Ur - ca.log(cr) + (nr**2 - 1) / 2 - BETA * Ur1,
        C - S0 * cs - I0 * ci - R0 * cr,
        N - S0 * ns - I0 * PHI * ni - R0 * nr,
    ]


def guess_period(past: Any, p: Any) -> list[Any]:
    """The warm start: an epidemic in which the susceptible react as if the price of infection were constant."""
    a1, a2, a3, pi_d, pi_r = rates(p)
    S0, I0, R0, D0 = (past[k] for k in range(4))
    d = pi_d + KAPPA * I0**2
    ill = (math.log(PHI) - BETA * (1 - CURE) * d * U_STAR) / (1 - BETA * (1 - CURE) * (1 - 7 / 18))
    lam = 0.6 * BETA * ill
    push = lam * I0 * (a1 * PHI + a2)
    cs = (push + (push**2 + 4) ** 0.5) / 2
    tau = I0 * (a1 * cs * PHI + a2 * cs + a3)
    one, C = 1 + 0 * cs, S0 * cs + I0 * PHI + R0
    stocks = [(1 - tau) * S0, (1 - pi_r - d) * I0 + tau * S0, R0 + pi_r * I0, D0 + d * I0]
    return [*stocks, tau, cs, PHI * one, one, cs, one, one, 0 * one, lam, 0.4 * ill, ill, 0 * one, C, C]


def make_solvers() -> tuple[Callable[[Any], Any], Any]:
    """A draw's equilibrium with no tax, and IPOPT with every path as an unknown and exact second derivatives."""
    p, y, mu = ca.SX.sym("p", 4), ca.SX.sym("y", 18, T), ca.SX.sym("mu", T)
    first, last = (ca.vertcat(*values) for values in ends(p))
    past, future = ca.horzcat(first, y[:4, :-1]), ca.horzcat(y[13:16, 1:], last)
    errors = ca.vertcat(*(error for t in range(T) for error in equations(past[:, t], y[:, t], future[:, t], p, mu[t])))
    guesses = [first]
    for _ in range(T):
        guesses.append(ca.vertcat(*guess_period(guesses[-1], p)))
    guess = ca.Function("guess", [p], [ca.vertcat(*guesses[1:])])
    untaxed = ca.Function("untaxed", [ca.vec(y), p], [ca.substitute(errors, mu, ca.SX.zeros(T))])
    equilibrium = ca.rootfinder("equilibrium", "newton", untaxed, {"linear_solver": "csparse", "line_search": False})
    problem = {"x": ca.vertcat(ca.vec(y), mu), "p": p, "f": -(1 - p[2]) * y[13, 0] - p[2] * y[14, 0], "g": errors}
    options = {"print_level": 0, "sb": "yes", "tol": 1e-8, "mu_strategy": "adaptive", "max_iter": 300}
    quiet = {"print_time": False, "record_time": True, "show_eval_warnings": False}
    best = ca.nlpsol("best", "ipopt", problem, {"ipopt": options} | quiet)
    return lambda draw: equilibrium(guess(draw), draw), best
