"""The default solvers' iteration counts, on easy problems and on hard ones."""
import math
import re

import pytest
from helpers import box, manufactured

CHEQUERED = "1 + 1e6*(sin(4*pi*x)*sin(4*pi*y)*sin(4*pi*z) > 0)*(abs(x - 0.5) < 0.25)"


def heated(mesh, order=2, **material):
    return {"mesh": mesh, "physics": "diffusion", "order": order, "material": {"source": 1, **material},
            "boundaries": [{"where": "xmin", "value": 0}], "report": {"a": {"integral": "u"}}, "output": "none"}


def bent(mesh, order=2, **material):
    return {"mesh": mesh, "physics": "elasticity", "order": order, "output": "none",
            "material": {"young": 1, "poisson": 0.3, "body_force": [0, 0, 1], **material},
            "boundaries": [{"where": "xmin", "displacement": [0, 0, 0]}], "report": {"a": {"integral": "u.z"}}}


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", ["hexahedron", "tetrahedron"])
@pytest.mark.parametrize("problem, most", [(heated, 30), (bent, 45)], ids=["diffusion", "elasticity"])
def test_counts_stay_flat(ritz, problem, most, shape, order):
    coarse, fine = (ritz(problem(box(shape, n // order), order), ranks=2) for n in (16, 32))
    assert fine["linear_iterations"] <= min(most, 1.5 * coarse["linear_iterations"] + 2)
    assert "matrix-free" in fine.out and "falling back" not in fine.out


def directly(ritz, case):
    result = ritz(case, "-pc_type", "lu", "-ksp_view")
    assert "type: lu" in result.out
    return result


@pytest.mark.parametrize("case", [
    heated(box("hexahedron", 8, upper=[1, 1, 0.1])), heated(box("hexahedron", 8), conductivity=CHEQUERED),
    bent(box("hexahedron", 6), poisson=0.49), bent(box("hexahedron", 8), young=CHEQUERED)],
    ids=["stretched", "jumps", "nearly incompressible", "stiff inclusions"])
def test_multigrid_gets_the_answer_of_a_direct_solver_on_hard_problems(ritz, case):
    result = ritz(case, ranks=2)
    assert "p-multigrid" in result.out and "falling back" not in result.out
    assert result["a"] == pytest.approx(directly(ritz, case)["a"], rel=1e-6)


@pytest.mark.slow
def test_a_thin_plate_is_factored_at_once(ritz):
    """With no lateral contraction it is a beam, whose mean sag is q l^4/(20 E I). Shear adds under 1e-3 of that."""
    thickness = 0.02
    result = ritz(bent({"box": {"cells": [8, 8, 1], "upper": [1, 1, thickness]}}, 4, poisson=0), ranks=2)
    assert "direct Cholesky" in result.out and "bends" in result.out and "falling back" not in result.out
    assert result["a"] / thickness == pytest.approx(12 / (20 * thickness**2), rel=1e-3)


def test_strong_advection_on_a_small_mesh_is_factored_at_once(ritz):
    """The solution is of order 2, so SUPG must return it."""
    case = manufactured(box("hexahedron", 4), "x^2 - y*z", 2, stabilization="supg", solver={})
    case["material"] = {"velocity": [1e5, 5e4, 2e4], "source": "2e5*x - 5e4*z - 2e4*y - 2"}
    result = ritz(case, ranks=2)
    assert "direct LU" in result.out and "falling back" not in result.out and result["error"] < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("order, cells", [(1, 32), (2, 16)])
def test_strong_advection_gets_its_own_multigrid(ritz, order, cells):
    """But for a thin layer at the outflow, u is the time since the fluid passed x = 0."""
    result = ritz({**heated(box("hexahedron", cells), order, velocity=[1e5, 5e4, 2e4]), "stabilization": "supg"},
                  ranks=2)
    assert "for strong advection" in result.out and "falling back" not in result.out
    assert result["linear_iterations"] < 40
    assert result["a"] == pytest.approx(0.5 / 1e5, rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 5])
@pytest.mark.parametrize("shape, order, upper", [
    ("hexahedron", 2, [1, 1, 1e-3]), ("hexahedron", 2, [1, 1e-3, 1e-3]), ("hexahedron", 1, [1, 1, 1e-3]),
    ("tetrahedron", 2, [1, 1, 1e-3]), ("hexahedron", 4, [1, 1, 1e-3]), ("quadrilateral", 3, [1, 1e-3])])
def test_stretched_cells_take_few_iterations(ritz, shape, order, upper, ranks):
    """The mean of x - x^2/2 is 1/3; at order 1, the trapezoidal rule has h^2/12 less."""
    result = ritz(heated(box(shape, 16 // order, upper=upper), order), "-ksp_type", "cg", ranks=ranks)
    assert "for stretched cells" in result.out and result["linear_iterations"] <= 25
    assert result["a"] / math.prod(upper) == pytest.approx(1 / 3 - (order == 1) / 16**2 / 12, rel=1e-7)


@pytest.mark.parametrize("shape, upper, ranks", [("hexahedron", [1, 1, 0.01], 1), ("tetrahedron", [1, 1, 0.01], 3),
                                                 ("hexahedron", [1, 0.01, 0.01], 2)])
def test_the_coarse_space_of_a_thin_part_does_not_lock(ritz, shape, upper, ranks):
    case = bent(box(shape, 6, upper=upper))
    result = ritz(case, "-ksp_type", "cg", ranks=ranks)
    assert "for stretched cells" in result.out and result["linear_iterations"] <= 40
    assert result["a"] == pytest.approx(directly(ritz, case)["a"], rel=1e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_a_solid_with_a_graded_layer(ritz, order):
    case = bent({**box("hexahedron", 12 // order), "map": ["x", "y", "(exp(8*z) - 1)/exp(8)"]}, order)
    result = ritz(case, "-ksp_type", "cg", ranks=2)
    assert "for stretched cells" in result.out and result["linear_iterations"] <= 40
    assert result["a"] == pytest.approx(directly(ritz, case)["a"], rel=1e-6)


def test_slow_progress_is_weighed_against_the_steps_to_come(ritz):
    """Nothing in the mesh tells of this anisotropy."""
    case = heated(box("hexahedron", 12), conductivity=[[1, 0, 0], [0, 1, 0], [0, 0, 250]], source="sin(40*x*y*t)")
    one, many = (ritz({**case, "time": {"end": steps, "step": 1}}, ranks=2) for steps in (1, 50))
    assert "falling back" not in one.out and one["linear_iterations"] > 60
    assert "falling back to direct Cholesky" in many.out and many["linear_iterations"] <= 40 + 50


def test_a_stall_is_recognised_early(ritz):
    case = heated(box("hexahedron", 8), conductivity=[[1, 0, 0], [0, 1, 0], [0, 0, 1e5]], source="1 + sin(40*x*y)")
    result = ritz(case, ranks=2)
    assert "stalled; falling back" in result.out and result["linear_iterations"] < 50
    assert result["a"] == pytest.approx(directly(ritz, case)["a"], rel=1e-6)


def test_a_fallback_in_mid_run_leaves_bdf_its_history(ritz):
    case = {**heated(box("quadrilateral", 24), reaction="900*(t > 0.35)"), "output": "none",
            "time": {"end": 0.5, "step": 0.1, "scheme": "bdf2"}}
    result, unbroken = ritz(case, ranks=2), directly(ritz, case)
    assert "falling back" in result.out and "falling back" not in unbroken.out
    assert result.column("a") == pytest.approx(unbroken.column("a"), rel=1e-7)


def test_a_smoother_for_both_ways_beats_the_default_of_each(ritz):
    out = ritz(heated(box("quadrilateral", 8), 1), "-pc_hypre_boomeramg_relax_type_all", "Jacobi", "-ksp_view").out
    assert re.findall(r"Relax (?:down|up) +(\S+)", out) == ["Jacobi"] * 2


@pytest.mark.parametrize("options, assembled", [
    ("-pc_type jacobi", False), ("-ksp_type minres", False), ("-pc_type hypre", True), ("-pc_type gamg", True),
    ("-mat_view ::ascii_info", True), ("-mg_levels_pc_type sor", True)])
def test_options_that_need_entries_get_them(ritz, options, assembled):
    result = ritz(manufactured(box("hexahedron", 4), "x^3 - y*z", 3), *options.split(), ranks=2)
    assert result["error"] < 1e-9 and ("matrix-free" in result.out) != assembled


@pytest.mark.parametrize("order", [2, 4])
def test_refined_meshes_use_their_levels(ritz, order):
    result = ritz(bent({**box("hexahedron", 1), "refine": 3}, order // 2), "-pc_type", "mg", "-ksp_view", ranks=3)
    same = directly(ritz, bent(box("hexahedron", 8), order // 2))
    assert result["a"] == pytest.approx(same["a"], rel=1e-7) and result["linear_iterations"] < 25
    assert f"levels={3 + order // 2}" in result.out
