"""How many solves, residuals and Jacobians the drivers ask for."""
import math
import re

import pytest
from helpers import box


def count(result, event):
    return sum(map(int, re.findall(rf"^{event} +(\d+)", result.out, re.MULTILINE)))


def first_residuals(result):
    return [float(norm) for norm in re.findall(r"^ +0 SNES Function norm (\S+)", result.out, re.MULTILINE)]


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_part_in_bending_takes_one_solve(ritz, ranks):
    """Timoshenko's cantilever sags by q L^4/(8 E I) + q L^2/(2 k G A)."""
    result = ritz({"mesh": {"box": {"cells": [200, 10], "upper": [40, 1], "simplex": True}}, "physics": "elasticity",
                   "order": 2, "material": {"young": 1000, "poisson": 0, "body_force": [0, 1]}, "output": "none",
                   "boundaries": [{"where": "xmin", "displacement": [0, 0]}], "report": {"tip": {"max": "u.y"}}},
                  "-log_view", ranks=ranks)
    assert result["tip"] == pytest.approx(3840 + 1.92, rel=1e-5) and result["residual"] <= 1e-4
    assert result["newton_iterations"] == 1 and count(result, "RitzLinearForm") == 2


def test_a_load_step_learns_the_curvature_of_the_path(ritz):
    """The tangent leaves an error of second order in the step, and the last step tells most of it."""
    result = ritz({"mesh": box("quadrilateral", 8), "physics": "hyperelasticity", "order": 2, "output": "none",
                   "material": {"model": "neo_hookean", "young": 10, "poisson": 0.3}, "load": {"steps": 6},
                   "boundaries": [{"where": "xmin", "displacement": [0, 0]},
                                  {"where": "xmax", "displacement": ["0.1*t", "0.2*t"]}]}, "-snes_monitor")
    first, *later = first_residuals(result)[-6:]
    assert max(later) < first / 2


def cooling(**time):
    """A uniform body with du/dt = -u^2, whose steps of implicit Euler are roots of a quadratic."""
    return {"mesh": box("quadrilateral", 4), "physics": "diffusion", "order": 2, "material": {"source": "-u^2"},
            "initial": {"u": 1}, "time": {"scheme": "implicit_euler", **time}, "output": "none",
            "report": {"u": {"mean": "u"}}}


def cooled(step, steps):
    u = 1
    for _ in range(steps):
        u = 2 * u / (1 + math.sqrt(1 + 4 * step * u))
    return u


def test_a_smooth_run_seldom_evaluates_the_last_solution(ritz):
    result = ritz(cooling(end=0.5, step=0.01), "-log_view")
    assert result["u"] == pytest.approx(cooled(0.01, 50), rel=1e-8)
    assert count(result, "SNESFunctionEval") < result["newton_iterations"] + 1.5 * result["steps"]


def test_the_last_of_newtons_iterations_keeps_the_jacobian(ritz):
    result = ritz(cooling(end=3, step=0.3), "-log_view")
    assert result["u"] == pytest.approx(cooled(0.3, 10), rel=1e-7)
    assert count(result, "RitzCoefficients") < result["newton_iterations"]
