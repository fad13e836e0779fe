"""Principal values, Tresca's stress and the moments of reactions."""
import numpy as np
import pytest
from helpers import box, jacobian_errors
from pair_parts import text
from scipy.spatial.transform import Rotation

TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()


def test_principal_values_keep_their_digits_where_they_meet(ritz):
    spectra = [[3, 1, -2], [5, 0, 0], [0, 0, -5], [2, 2, 2], [0, 0, 0], [1 + 1e-9, 1, -1],
               [3e-20, 2e-20, 1e-20], [4, -1]]
    report = {}
    for n, values in enumerate(spectra):
        turn = TURN if len(values) == 3 else np.array([[0.6, 0.8], [-0.8, 0.6]])
        matrix = text((turn @ np.diag(values) @ turn.T).tolist())
        report.update({f"{a}{n}": {"value": f"principal(x*{matrix}).{a}", "at": [1]} for a in "xyz"[:len(values)]})
    result = ritz({"mesh": box("line", 1), "physics": "diffusion", "report": report, "output": "none"})
    for n, values in enumerate(spectra):
        found = [result[f"{a}{n}"] for a in "xyz"[:len(values)]]
        assert found == pytest.approx(values, rel=0, abs=1e-14 * np.abs(values).max())


def test_principal_values_have_derivatives(ritz):
    conductivity = "2 + principal([[u, 0.3, x], [0.3, u^2, 0.2], [x, 0.2, -u]]).x"
    result = ritz({"mesh": box("line", 3), "physics": "diffusion", "material": {"conductivity": conductivity},
                   "initial": {"u": "1 + x"}, "output": "none",
                   "boundaries": [{"where": "boundary", "value": "1 + x"}]}, "-snes_test_jacobian")
    assert max(jacobian_errors(result)) < 1e-6


def beam(**more):
    """In pure bending: the stress along x is 12 y, and the moment about z is -1."""
    return {"mesh": {"box": {"cells": [4, 2], "lower": [0, -0.5], "upper": [4, 0.5]}}, "physics": "elasticity",
            "order": 2, "material": {"young": 1000, "poisson": 0}, "solver": {"pc_type": "lu"},
            "boundaries": [{"where": "xmin", "displacement": [0, 0]}, {"where": "xmax", "traction": ["12*y", 0]}],
            **more}


def test_invariants_are_saved_from_the_projected_stress(ritz):
    result = ritz(beam(output={"fields": {"tresca": "tresca", "principal": "principal(stress)"}},
                       report={"peak": {"max": "tresca"}}), ranks=2)
    points, _, frames = result.frames()
    stress, fields = 12 * points[:, 1], frames[-1][1]
    assert np.allclose(fields["tresca"].ravel(), abs(stress), atol=1e-7) and result["peak"] == pytest.approx(6)
    assert np.allclose(fields["principal"], np.transpose([np.maximum(stress, 0), 0 * stress, np.minimum(stress, 0)]),
                       atol=1e-7)


def test_tresca_of_waves_in_velocity_and_stress(ritz):
    case = beam(method="dg", dg={"form": "velocity_stress"}, time={"end": 1e-3, "scheme": "rk4"}, solver={},
                boundaries=[{"where": "boundary", "traction": "[[0, 5], [5, 0]]*normal"}], initial={"u": ["0.01*y", 0]},
                material={"young": 1000, "poisson": 0, "density": 1}, report={"shear": {"mean": "tresca"}})
    assert ritz(case)["shear"] == pytest.approx(10)


def test_the_users_own_names_stand(ritz):
    result = ritz(beam(parameters={"tresca": 7, "principal": 2},
                       report={"own": {"mean": "tresca*principal"}, "peak": {"max": "principal(stress).x"}}))
    assert result["report"] == pytest.approx({"own": 14, "peak": 6})


@pytest.mark.parametrize("method, ranks", [("continuous", 2), ("dg", 1)])
def test_the_moments_of_a_cantilever(ritz, method, ranks):
    force, about = np.array([1, 2, -3]), np.array([0.3, -1, 2])
    case = {"mesh": {"box": {"cells": [3, 2, 2], "upper": [4, 1, 1], "simplex": True}}, "physics": "elasticity",
            "method": method, "material": {"young": 1000, "poisson": 0.3}, "output": "none",
            "solver": {"pc_type": "lu"},
            "boundaries": [{"where": "xmin", "displacement": [0, 0, 0]}, {"where": "xmax", "force": force.tolist()}],
            "report": {a: {"reaction_moment": a, "where": "xmin", "about": about.tolist()} for a in "xyz"}}
    result = ritz(case, ranks=ranks)
    assert [result[a] for a in "xyz"] == pytest.approx(-np.cross([4, 0.5, 0.5] - about, force), rel=1e-7)


def test_supports_that_meet_each_have_their_own_moment(ritz):
    case = beam(boundaries=[{"where": "boundary", "displacement": ["0.012*x*y", "-0.006*x^2"]}],
                report={**{side: {"reaction_moment": "z", "where": side} for side in ("xmin", "xmax", "ymax")},
                        "all": {"reaction_moment": "z"}})
    assert ritz(case, ranks=3)["report"] == pytest.approx({"xmin": 1, "xmax": -1, "ymax": 0, "all": 0}, abs=1e-8)


def test_at_finite_strain_the_arms_are_the_displaced_ones(ritz):
    case = beam(physics="hyperelasticity", material={"model": "neo_hookean", "young": 1000, "poisson": 0.3},
                load={"steps": 3},
                boundaries=[{"where": "xmin", "displacement": [0.5, "0.1*y"]}, {"where": "xmax", "force": [0, 5]}],
                report={"held": {"reaction_moment": "z", "where": "xmin"}, "arm": {"mean": "x + u.x", "where": "xmax"}})
    result = ritz(case, ranks=2)
    assert result["held"] == pytest.approx(-5 * result["arm"], rel=1e-6)


@pytest.mark.parametrize("report, more, words", [
    ({"reaction_moment": "x"}, {}, "about z"), ({"reaction_moment": "u.z"}, {}, "reaction_moment"),
    ({"reaction": "u.x", "about": [0, 0]}, {}, "goes with"),
    ({"reaction_moment": "z"}, {"mesh": box("quadrilateral", 3, periodic=["y"])}, "periodic"),
    ({"reaction_moment": "z"}, {"physics": "diffusion", "material": {}, "boundaries": []}, "is for elasticity")])
def test_a_moment_without_meaning_is_refused(ritz, report, more, words):
    assert words in ritz(beam(report={"bad": report}, **more), code=2).error


def test_a_moment_of_no_support_gets_a_warning(ritz):
    assert "nothing is fixed" in ritz(beam(report={"free": {"reaction_moment": "z", "where": "xmax"}})).err
