"""Bodies of revolution against closed forms. x is the radius, y the axis and z the hoop direction."""
import numpy as np
import pytest
from helpers import jacobian_errors
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros

PI = np.pi
STEEL = {"young": 1000, "poisson": 0.3}
MU, LAMBDA = 1000 / 2.6, 300 / 1.3 / 0.4
BASE = {"where": "ymin", "displacement": {"y": 0}}
METHODS = ["continuous", "dg"]
CELLS = pytest.mark.parametrize("simplex", [False, True], ids=["quadrilaterals", "triangles"])


def rod(physics, cells=(3, 2), simplex=False, bore=0, **keys):
    """Of radius 1 and length 1."""
    return {"mesh": {"box": {"cells": list(cells), "simplex": simplex, "lower": [bore, 0], "upper": [1, 1]}},
            "axisymmetric": True, "physics": physics, "order": 2, "output": "none", **keys}


def shell(physics, outer, **keys):
    """A hemisphere of inner radius 1, whose mesh reaches the axis to rounding only."""
    mesh = {"box": {"cells": [5, 8], "lower": [1, 0], "upper": [outer, "pi/2"]}, "map": ["x*cos(y)", "x*sin(y)"]}
    return {**rod(physics, **keys), "mesh": mesh}


def at(value, x, y=0.5):
    return {"value": value, "at": [x, y]}


def solved(ritz, case, **options):
    result = ritz(case, **options)
    assert "warning" not in result.err, result.err
    return result["report"]


@CELLS
@pytest.mark.parametrize("method", METHODS)
def test_a_heated_wire(ritz, method, simplex):
    """u = 1 - x^2 for a source of 4, whose power is 4 pi."""
    case = rod("diffusion", simplex=simplex, method=method, material={"source": 4},
               boundaries=[{"where": "xmax", "value": 0}],
               report={"axis": at("u", 0), "mean": {"mean": "u"}, "volume": {"integral": 1},
                       "skin": {"integral": 1, "where": "boundary"}, "power": {"reaction": "u"},
                       "laplacian": at("div(grad(u))", 0)})
    assert solved(ritz, case) == pytest.approx(
        {"axis": 1, "mean": 0.5, "volume": PI, "skin": 4 * PI, "power": -4 * PI, "laplacian": -4}, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_the_axis_is_no_part_of_the_boundary(ritz, method):
    case = rod("diffusion", method=method, material={"source": 6}, report={"error": {"l2": "u - 1 + x^2 + y^2"}},
               boundaries=[{"where": "boundary", "value": "if(x > 0 or y == 0 or y == 1, 1 - x^2 - y^2, 9)"}])
    assert solved(ritz, case)["error"] < 1e-7


def test_the_operators_have_their_hoop_terms_on_the_axis_too(ritz):
    """For w = (x^3 + x y, x^2), by hand."""
    formulas = {"grad({}).zz": lambda x, y: x**2 + y, "div({})": lambda x, y: 4 * x**2 + 2 * y,
                "div(grad({})).x": lambda x, y: 8 * x, "div(grad({})).y": lambda x, y: 4,
                "grad(div({})).x": lambda x, y: 8 * x, "grad(div({})).y": lambda x, y: 2,
                "div(y*{})": lambda x, y: 4 * x**2 * y + 2 * y**2 + x**2, "tr(I) + 0*{}.x": lambda x, y: 3}
    probes = [(formula.format(name), x, exact(x, 0.4)) for formula, exact in formulas.items()
              for name in ("w", "given") for x in (0, 0.7)]
    case = rod("system", order=3, parameters={"given": ["x^3 + x*y", "x^2"]}, fields={"w": {"shape": "vector"}},
               equations={"w": {"source": "given - w"}}, solver={"pc_type": "lu"},
               report={f"r{k}": at(formula, x, 0.4) for k, (formula, x, _) in enumerate(probes)})
    assert list(solved(ritz, case).values()) == pytest.approx([exact for _, _, exact in probes], abs=1e-7)


@pytest.mark.parametrize("x", [0, 0.4])
def test_a_point_source_is_the_total_of_its_ring(ritz, x):
    case = rod("diffusion", sources=[{"at": [x, 0.5], "value": 3}], boundaries=[{"where": "xmax", "value": 0}],
               report={"power": {"reaction": "u"}, "heat": {"integral": "u"}})
    assert solved(ritz, case) == pytest.approx({"power": -3, "heat": 3 * (1 - x**2) / 4})  # by reciprocity


@CELLS
@pytest.mark.parametrize("order, scheme, mass", [(2, "rk4", "lumped"), (1, "rk4", "lumped"), (3, "bdf2", "lumped"),
                                                 (2, "crank_nicolson", "consistent")])
def test_a_bessel_mode_decays(ritz, simplex, order, scheme, mass):
    root = float(jn_zeros(0, 1)[0])
    series = " + ".join(f"({(-root**2 / 4)**k / np.prod(np.arange(1., k + 1))**2})*x^{2 * k}" for k in range(10))
    mesh = {"box": {"cells": [24 // order, 2], "upper": [1, order / 12], "simplex": simplex}}
    case = rod("diffusion", mesh=mesh, order=order, initial={"u": series},
               boundaries=[{"where": "xmax", "value": 0}], report={"axis": at("u", 0, 0), "mean": {"mean": "u"}},
               time={"end": 0.05, "scheme": scheme, "mass": mass, **({} if scheme == "rk4" else {"step": 0.001})})
    decay = np.exp(-0.05 * root**2)
    assert solved(ritz, case) == pytest.approx({"axis": decay, "mean": 2 * j1(root) / root * decay}, rel=5e-3)


@CELLS
@pytest.mark.parametrize("order", [2, 1, 4])
def test_a_body_with_lumped_masses_falls_as_one(ritz, simplex, order):
    case = rod("elasticity", simplex=simplex, order=order, material={**STEEL, "density": 1e3, "gravity": [0, -2]},
               time={"end": 0.2, "scheme": "central_difference", "mass": "lumped"},
               report={"least": {"min": "u.y"}, "most": {"max": "u.y"}})
    assert solved(ritz, case) == pytest.approx({"least": -0.04, "most": -0.04}, rel=1e-9)


@CELLS
@pytest.mark.parametrize("keys", [{"order": 1}, {"method": "dg"}, {"material": {**STEEL, "mixed": True}}], ids=str)
def test_a_uniform_stress_is_saved_with_its_hoop_entry(ritz, simplex, keys):
    case = rod("elasticity", simplex=simplex, material=STEEL, output={},
               boundaries=[BASE, {"where": "xmax", "pressure": 2}, {"where": "ymax", "traction": [0, 5]}],
               report={"support": {"reaction": "u.y", "where": "ymin"}, "least": {"min": "stress.zz"},
                       "most": {"max": "stress.zz"}})
    result = ritz({**case, **keys})
    assert result["report"] == pytest.approx({"support": -5 * PI, "least": -2, "most": -2}, rel=1e-6)
    points, _, frames = result.frames()
    assert np.allclose(frames[-1][1]["u"][:, 0], -2.9e-3 * points[:, 0], atol=1e-9)
    assert np.allclose(np.sort(frames[-1][1]["stress"].reshape(len(points), -1))[:, [0, 1, -1]], [-2, -2, 5], atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
def test_a_radial_reaction_sums_the_outward_components(ritz, method):
    case = rod("elasticity", method=method, material=STEEL,
               boundaries=[{"where": ["ymin", "ymax"], "displacement": {"normal": 0}},
                           {"where": "xmin", "displacement": {"x": 0}}, {"where": "xmax", "displacement": {"x": 0.01}}],
               report={"pull": {"reaction": "u.x", "where": "xmax"}})
    assert solved(ritz, case)["pull"] == pytest.approx(2 * PI * 0.02 * (LAMBDA + MU))


@pytest.mark.parametrize("ranks", [1, 3])
def test_lames_sphere(ritz, ranks):
    case = shell("elasticity", 2, order=3, material=STEEL, boundaries=[BASE, {"where": "xmin", "pressure": 1}],
                 report={"equator": at("u.x", 1, 0), "pole": at("u.y", 0, 1), "hoop": at("stress.zz", 0, 2),
                         "support": {"reaction": "u.y", "where": "ymin"}, "radial": at("1 + u.x*1e9", 0, 1.5)})
    assert solved(ritz, case, ranks=ranks) == pytest.approx(
        {"equator": 8e-4, "pole": 8e-4, "hoop": 3 / 14, "support": -PI, "radial": 1}, rel=1e-3)


@pytest.mark.parametrize("formulation", ["lagrangian", "eulerian"])
def test_a_pressure_follows_a_balloon(ritz, formulation):
    """Green and Shield's incompressible sphere, with the stretches a and b of its faces."""
    a = 1.3
    b = (1 + (a**3 - 1) / 1.5**3)**(1 / 3)
    case = shell("hyperelasticity", 1.5, formulation=formulation, load={"steps": 3},
                 material={"energy": "(I1 - 3)/2", "incompressible": True},
                 boundaries=[BASE, {"where": "xmin", "pressure": 2 / b + 0.5 / b**4 - 2 / a - 0.5 / a**4}],
                 report={"equator": at("u.x", 1, 0), "pole": at("u.y", 0, 1)})
    assert solved(ritz, case) == pytest.approx({"equator": 0.3, "pole": 0.3}, rel=2e-3)


def test_the_tangent_has_the_hoop_terms(ritz):
    case = rod("hyperelasticity", (2, 1), material={"model": "neo_hookean", **STEEL},
               boundaries=[{"where": "ymin", "displacement": [0, 0]}, {"where": "ymax", "pressure": "200*x"}])
    assert max(jacobian_errors(ritz(case, "-snes_test_jacobian", "-pc_type", "lu"))) < 1e-6


@pytest.mark.parametrize("keys, scheme", [
    ({}, "central_difference"), ({}, "newmark"), ({"method": "dg"}, "newmark"),
    ({"method": "dg", "dg": {"form": "velocity_stress"}}, "rk4"), ({"physics": "hyperelasticity"}, "newmark")], ids=str)
def test_a_cylinder_breathes(ritz, keys, scheme):
    """In plane strain u = J1(k x) sin(w t), where k frees the surface of stress. It is followed for half a period."""
    k = brentq(lambda k: (LAMBDA + 2 * MU) * k * j0(k) - 2 * MU * j1(k), 1, 3)
    period = 2 * PI / (k * (LAMBDA + 2 * MU)**0.5)
    series = " + ".join(f"({(-1)**m * (k / 2)**(2 * m + 1) / np.prod(np.arange(1., m + 1))**2 / (m + 1)})*x^{2 * m + 1}"
                        for m in range(10))
    model = {"model": "neo_hookean"} if "physics" in keys else {}
    case = rod("elasticity", (8, 1), material={**STEEL, **model, "density": 1}, initial={"v": [f"1e-3*({series})", 0]},
               boundaries=[{**BASE, "where": ["ymin", "ymax"]}],
               time={"end": float(period / 2), "scheme": scheme, "step": float(period / 400)},
               report={"surface": at("v.x", 1), "inside": at("v.x", 0.3)})
    assert solved(ritz, {**case, **keys}) == pytest.approx(
        {"surface": -1e-3 * j1(k), "inside": -1e-3 * j1(0.3 * k)}, rel=2e-3)


def test_stiffness_damping_resists_the_hoop_strain(ritz):
    """Under a pressure t, the uniform strain of a light body lags as t - b (1 - exp(-t/b))."""
    case = rod("elasticity", material={**STEEL, "density": 1e-6, "damping": {"stiffness": 1}},
               boundaries=[BASE, {"where": "xmax", "pressure": "t"}], report={"radial": at("u.x", 1)},
               time={"end": 1, "step": 0.002, "scheme": "generalized_alpha"})
    assert solved(ritz, case)["radial"] == pytest.approx(-0.7e-3 * np.exp(-1), rel=5e-3)


def test_stokes_flow_towards_a_wall(ritz):
    """w = (x y, -y^2) and p = 1 - 2 y, whose level is that of a zero mean."""
    case = rod("system", fields={"w": {"shape": "vector"}, "p": {"order": 1}},
               equations={"w": {"flux": "p*I - 2*sym(grad(w))"}, "p": {"source": "div(w)"}},
               boundaries=[{"where": "boundary", "value": {"w": ["x*y", "-y^2"]}}],
               report={"velocity": {"l2": "w - [x*y, -y^2]"}, "pressure": {"l2": "p - 1 + 2*y"}})
    assert max(solved(ritz, case).values()) < 1e-6


@pytest.mark.parametrize("method", METHODS)
def test_a_radial_shift_is_not_in_the_null_space(ritz, method):
    """w = (x, 0) is harmonic. Only the level of w.y is free."""
    case = rod("system", bore=0.5, method=method, fields={"w": {"shape": "vector"}},
               equations={"w": {"flux": "-grad(w)"}}, report={"error": {"l2": "w - [x, 0]"}},
               boundaries=[{"where": "boundary", "flux": {"w": ["normal.x", 0]}}])
    assert solved(ritz, case)["error"] < 1e-6


def test_cahn_hilliard_keeps_the_mass_of_the_body(ritz):
    case = rod("cahn_hilliard", (6, 2), material={"free_energy": "c^2*(1 - c)^2", "gradient_energy": 0.02},
               initial={"c": "x^2"}, time={"end": 0.02, "step": 0.002}, report={"mass": {"integral": "c"}})
    assert solved(ritz, case)["mass"] == pytest.approx(PI / 2, rel=1e-7)


def test_only_the_axial_translation_is_free(ritz):
    """Lame's tube with open ends."""
    case = rod("elasticity", (6, 1), bore=0.5, order=3, material=STEEL, report={"growth": at("u.x", 1)},
               boundaries=[{"where": "xmin", "pressure": 3}])
    error = ritz(case, code=2).error
    assert "translation along y" in error and "rotation" not in error
    case["boundaries"].append(BASE)
    assert solved(ritz, case)["growth"] == pytest.approx(2e-3, rel=1e-5)


@pytest.mark.parametrize("physics", ["diffusion", "elasticity"])
def test_multigrid_revolves_its_coarse_meshes(ritz, physics):
    keys = {"material": {"source": 4}, "boundaries": [{"where": "xmax", "value": 0}]} if physics == "diffusion" else \
        {"material": STEEL, "boundaries": [BASE, {"where": "xmax", "pressure": 1}]}
    result = ritz(rod(physics, (96, 96), **keys, report={"size": {"max": "norm(u)"}}))
    assert result["size"] == pytest.approx(1 if physics == "diffusion" else np.hypot(0.7e-3, 0.6e-3), rel=1e-6)
    assert result["linear_iterations"] < 25


CONE = """*NODE
1, 0, 0
2, 1, 1
3, 1, 2
*ELEMENT, TYPE=CAX3, ELSET=ring
1, 1, 2, 3
"""


def test_a_deck_of_rings_that_touch_the_axis_in_a_point(ritz, tmp_path):
    (tmp_path / "cone.inp").write_text(CONE)
    case = rod("system", mesh={"file": "cone.inp"}, fields={"w": {"shape": "vector"}},
               equations={"w": {"source": "[1, 1] - w"}}, report={"tip": at("w.x", 0, 0), "volume": {"integral": 1}})
    assert solved(ritz, case) == pytest.approx({"tip": 0, "volume": 2 * PI / 3})
    assert "axisymmetric: true" in ritz({**case, "axisymmetric": False}).err


@pytest.mark.parametrize("first", [True, False])
def test_a_restart_notices_a_changed_key(ritz, first):
    case = rod("diffusion", axisymmetric=first, initial={"u": "x"}, time={"end": 0.2, "step": 0.1},
               checkpoint={"every": 1})
    ritz(case, output="run")
    assert "axisymmetric" in ritz({**case, "axisymmetric": not first}, "-restart", output="run", code=2).error


def on_axis(**entry):
    return {"boundaries": [BASE, {"where": "xmin", **entry}]}


@pytest.mark.parametrize("keys, words", [
    ({"mesh": {"box": {"cells": [2, 2], "lower": [-1, 0]}}}, "x = -1"),
    ({"mesh": {"box": {"cells": [2]}}}, "2D mesh"),
    ({"mesh": {"box": {"cells": [1, 1, 1]}}}, "2D mesh"),
    ({"mesh": {"box": {"cells": [2, 2]}, "map": ["x", "y", "x"]}}, "2D mesh"),
    ({"mesh": {"box": {"cells": [4, 4], "periodic": ["x"]}}}, "periodic"),
    ({"method": "dg", "quadrature": "clenshaw_curtis"}, "points on the axis"),
    ({"plane": "strain"}, "'plane'"),
    (on_axis(displacement={"x": 0.1}), "zero on the axis"),
    (on_axis(pressure=1), "no area"),
    ({**on_axis(displacement=[0, 0]), "method": "dg"}, "no area"),
    ({"report": {"mean": {"mean": "u.y", "where": "xmin"}}}, "no area")])
def test_a_refusal_names_its_cause(ritz, keys, words):
    assert words in ritz({**rod("elasticity", material=STEEL, boundaries=[BASE]), **keys}, code=2, ranks=2).error


@pytest.mark.parametrize("keys, words", [
    (on_axis(displacement={"y": 0}), "no area"),
    ({"material": {"stiffness": (np.eye(6) + 0.1).tolist()}}, "twist")])
def test_a_warning_names_its_cause(ritz, keys, words):
    assert words in ritz({**rod("elasticity", material=STEEL, boundaries=[BASE]), **keys}).err


def test_chosen_faces_leave_out_the_axis(ritz):
    case = rod("diffusion", material={"source": 4}, boundaries=[{"where": "boundary", "value": 600}],
               report={"skin": {"max": "u", "where": {"faces": "y > 0.5"}}})
    assert solved(ritz, case)["skin"] == pytest.approx(600, rel=1e-12)


def test_rings_share_a_force_by_their_lengths(ritz):
    rings = [{"at": [0.25, 1]}, {"at": [1, 1]}]
    case = rod("elasticity", (4, 2), material=STEEL, report={"inner": {"reaction": "u.y", "where": rings[0]}},
               boundaries=[{"where": "ymax", "displacement": [0, 0]}, {"where": rings, "force": [0, -1000]}])
    assert solved(ritz, case, ranks=2)["inner"] == pytest.approx(200, rel=1e-9)


@pytest.mark.parametrize("physics, material", [("elasticity", STEEL),
                                               ("hyperelasticity", {**STEEL, "model": "neo_hookean"})])
def test_an_eigenstrain_that_twists_is_refused(ritz, physics, material):
    twist = [[0, 0, 0], [0, 0, "0.05*x"], [0, "0.05*x", 0]]
    assert "twist" in ritz(rod(physics, material={**material, "eigenstrain": twist}, boundaries=[BASE]), code=2).err


def test_a_point_of_the_axis_cannot_be_moved_off_it(ritz):
    case = rod("elasticity", material=STEEL, boundaries=[BASE, {"where": {"at": [0, 1]}, "displacement": {"x": 0.1}}])
    assert "must be zero on the axis" in ritz(case, code=2).err
