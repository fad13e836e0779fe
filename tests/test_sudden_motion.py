"""Prescribed values whose derivatives, sampled at an instant, say nothing of the step."""
import math

import pytest

BAR = {"mesh": {"box": {"cells": [40]}}, "physics": "elasticity", "material": {"young": 1, "poisson": 0, "density": 1}}


def ends(motion):
    return [{"where": "xmin", "displacement": [0]}, {"where": "xmax", "displacement": [motion]}]


@pytest.mark.parametrize("time", [{"scheme": "crank_nicolson", "step": 1e-3}, {"scheme": "rk4"},
                                  {"scheme": "explicit_euler"}, {"scheme": "rk4", "adaptive": True}])
def test_a_wall_that_warms_as_the_root_of_time(ritz, time):
    """A half-space takes up heat at the constant rate sqrt(pi)/2."""
    result = ritz({"mesh": {"box": {"cells": [20]}}, "physics": "diffusion", "time": {"end": 0.11, **time},
                   "boundaries": [{"where": "xmin", "value": "sqrt(max(t - 0.1, 0))"}], "report": {"u": {"mean": "u"}}})
    assert result["u"] == pytest.approx(0.01 * math.sqrt(math.pi) / 2, rel=0.02)


@pytest.mark.parametrize("method, scheme", [("continuous", "newmark"), ("continuous", "generalized_alpha"),
                                            ("dg", "newmark")])
@pytest.mark.parametrize("motion, earlier", [("sqrt(max(t - 0.1, 0))", 0.4**0.5), ("max(t - 0.1, 0)^1.5", 0.4**1.5),
                                             ("sqrt(t)", 0.5**0.5)])
def test_the_middle_of_a_bar_follows_its_end_with_a_delay(ritz, method, scheme, motion, earlier):
    result = ritz({**BAR, "method": method, "boundaries": ends(motion),
                   "time": {"end": 1, "step": 0.01, "scheme": scheme},
                   "report": {"u": {"value": "u.x", "at": [0.5]}}}, ranks=2)
    assert result["u"] == pytest.approx(earlier, rel=0.01)


WAVES = {**BAR, "method": "dg", "order": 2, "dg": {"form": "velocity_stress"}, "report": {"s": {"mean": "stress.xx"}}}


@pytest.mark.parametrize("motion, time", [
    ("(1 - cos(pi*min(t/1e-3, 1)))/2", {}), ("1.0001*t/(t + 1e-4)", {}), ("sqrt(max(t - 0.1, 0)/0.9)", {}),
    ("sqrt(t)", {"scheme": "ssp_rk3"}), ("min(max(t - 0.1005, 0)/1e-3, 1)", {"step": 0.002})])
def test_the_mean_stress_is_that_of_the_travel_of_the_end(ritz, motion, time):
    assert ritz({**WAVES, "boundaries": ends(motion), "time": {"end": 1, **time}})["s"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("motion", ["min(max((t - 0.3*y)/1e-3, 0), 1)", "if(t > 0.1 + 0.3*y, 1, 0)"])
def test_a_ramp_or_a_jump_that_travels_along_a_side(ritz, motion):
    walls = [{"where": "xmin", "displacement": [0, 0]}, {"where": "xmax", "displacement": [motion, 0]}]
    result = ritz({**WAVES, "mesh": {"box": {"cells": [4, 4]}}, "boundaries": walls, "time": {"end": 1}}, ranks=2)
    assert result["s"] == pytest.approx(1, rel=1e-3)


def test_rubber_whose_first_acceleration_is_infinite(ritz):
    result = ritz({"mesh": {"box": {"cells": [2, 2], "upper": [0.01, 0.01]}}, "physics": "elasticity", "order": 2,
                   "material": {"young": 3e6, "poisson": 0.5, "incompressible": True, "density": 1000},
                   "boundaries": [{"where": "xmin", "displacement": {"x": 0}},
                                  {"where": "ymin", "displacement": {"y": 0}},
                                  {"where": "xmax", "displacement": {"x": "1e-5*t^1.5"}}],
                   "time": {"end": 1, "step": 0.02}, "report": {"s": {"mean": "stress.xx"}}})
    assert result["s"] == pytest.approx(4 / 3 * 3e6 * 1e-3, rel=1e-4)
    assert not result["warnings"]


@pytest.mark.parametrize("density, load, warns", [(1e-6, "1", True), (1e-6, "t > 0.1", True),
                                                  (1e-6, "min(1, 5*t)", False), (1e3, "1", False)])
def test_an_overshoot_under_damping_is_warned_of(ritz, density, load, warns):
    case = {"mesh": {"box": {"cells": [4]}}, "physics": "elasticity", "output": "none",
            "material": {"young": 1000, "poisson": 0, "density": density, "damping": {"stiffness": 0.1}},
            "boundaries": [{"where": "xmin", "displacement": [0]}, {"where": "xmax", "pressure": load}],
            "time": {"end": 0.5, "step": 0.05, "scheme": "generalized_alpha"}, "report": {"u": {"l2": "u"}}}
    result = ritz(case)
    assert ("overshoots" in result.err) == warns
    assert (max(result.column("u")) > 2e-3) == warns
