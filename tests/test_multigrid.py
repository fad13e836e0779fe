"""The cycle in single precision and its coarser meshes: against factorisations, on any ranks and in any units."""
import re

import pytest

CUBE = {"box": {"cells": [14, 14, 14]}}


def heat(mesh, order=1, boundaries=None, **material):
    return {"mesh": mesh, "physics": "diffusion", "order": order, "output": "none",
            "material": {"source": "1 + x - sin(7*y)", **material},
            "boundaries": boundaries or [{"where": "ymin", "value": 0}], "report": {"a": {"integral": "u*(1 + y)"}}}


def solid(mesh, boundaries=None, order=1):
    return {"mesh": mesh, "physics": "elasticity", "order": order, "output": "none",
            "material": {"young": 2e11, "poisson": 0.3, "body_force": [1e4, 0, -8e4]},
            "boundaries": boundaries or [{"where": "xmin", "displacement": [0, 0, 0]}],
            "report": {"a": {"integral": "u.z"}}}


def box(*cells, **more):
    return {"box": {"cells": list(cells), **more}}


def levels(result):
    """The unknowns of the levels that are smoothed."""
    return [int(n) for n in re.findall(r"order \d, (\d+) unknowns", result.out)]


def agrees_with_lu(ritz, case, ranks=2, tolerance=1e-7):
    result = ritz(case, "-ksp_view", ranks=ranks)
    assert "falling back" not in result.out and not result["warnings"]
    assert result["a"] == pytest.approx(ritz(case, "-pc_type", "lu")["a"], rel=tolerance, abs=0)
    return result


SLANTED = {**box(9, 8, 7), "map": ["x + 0.3*z", "y", "z + 0.2*y"]}
GEOMETRIC = {
    "odd sizes": (heat(box(23, 19, 21)), 9),
    "one more than a power of two": (heat(box(129, 129)), 9),
    "triangles": (heat(box(70, 61, simplex=True)), 11),
    "tetrahedra": (heat(box(15, 14, 13, simplex=True)), 13),
    "a line": (heat(box(5001), boundaries=[{"where": "xmin", "value": 0}], source="1 + x"), 9),
    "periodic": (heat(box(22, 18, 21, periodic=["x", "z"])), 9),
    "flat cells": (heat(box(20, 20, 20, upper=[1, 1, 0.1])), 12),
    "refined, then coarser": (heat({**box(37, 35, periodic=["x"]), "refine": 1}), 9),
    "curved, of order 2": (heat({**CUBE, "map": ["x + 0.1*y^2", "y + 0.1*x*z", "z"]}, 2), 10),
    "order 3": (heat(box(40, 37), 3), 12),
    "weak convection": (heat(CUBE, boundaries=[{"where": "ymax", "flux": "-1e-4*u"}]), 14),
    "pinned": (heat(box(61, 61), boundaries=[{"where": "xmin", "flux": 0}], source="x - 0.5 + cos(pi*y)"), 16),
    "mild advection": (heat(box(64, 64), velocity=[10, -5]), 14),
    "a solid": (solid(box(17, 9, 9, upper=[2, 1, 1])), 14),
    "rollers on a slant": (solid(SLANTED, [{"where": side, "displacement": {"normal": 0}}
                                           for side in ("xmin", "ymin", "zmin")]), 20),
}


@pytest.mark.parametrize("name", GEOMETRIC)
@pytest.mark.parametrize("ranks", [3, 1])
def test_boxes_get_geometric_levels(ritz, name, ranks):
    case, most = GEOMETRIC[name]
    result = agrees_with_lu(ritz, case, ranks)
    assert "geometric multigrid, matrix-free" in result.out and levels(result)
    assert result["linear_iterations"] <= most


def test_the_narrow_axis_is_coarsened_first(ritz):
    assert levels(ritz(heat(box(16, 16, 32, upper=[1, 1, 0.5])), "-ksp_view"))[:3] == [17 * 17 * n for n in (33, 17, 9)]


@pytest.mark.parametrize("conductivity", [
    "if((x - 0.5)^2 + (y - 0.45)^2 < 0.07, 1e6, 1)", [[1, 0], [0, 1e-3]], [[1, 0.99], [0.99, 1]]],
    ids=["an inclusion", "layers", "slanted layers"])
def test_what_a_point_smoother_cannot_do_is_left_to_algebraic_multigrid(ritz, conductivity):
    result = agrees_with_lu(ritz, heat(box(64, 64), conductivity=conductivity), tolerance=1e-6)
    assert not levels(result) and "BoomerAMG" in result.out and result["linear_iterations"] <= 40


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("length, conductivity", [(1e-9, 1e-20), (1e5, 1e40), (1e-30, 1e-60)])
def test_units_beyond_the_range_of_single_precision(ritz, order, length, conductivity):
    plain = ritz(heat(CUBE, order, conductivity="1 + u^2", source=5), ranks=2)
    case = heat({**CUBE, "scale": length}, order, conductivity=f"{conductivity}*(1 + u^2)",
                source=5 * conductivity / length ** 2)
    scaled = ritz({**case, "report": {"a": {"integral": f"u*(1 + y/{length})/{length ** 3}"}}}, ranks=2)
    assert scaled["a"] == pytest.approx(plain["a"], rel=1e-7)
    assert abs(scaled["linear_iterations"] - plain["linear_iterations"]) <= 2


@pytest.mark.parametrize("case", [heat(box(34, 9, 9), 2, conductivity="exp(x*y)"), solid(box(9, 8, 7, simplex=True))],
                         ids=["heat", "a solid"])
def test_all_instruction_sets_give_the_same(ritz, case):
    widest, portable = ritz(case, ranks=2), ritz(case, "-ritz_simd", "portable", ranks=2)
    assert portable["a"] == pytest.approx(widest["a"], rel=1e-9)
    if " avx2 " in open("/proc/cpuinfo").read():
        assert ritz(case, "-ritz_simd", "avx2", ranks=2)["a"] == pytest.approx(widest["a"], rel=1e-9)


def test_the_coarsest_level_is_gathered(ritz):
    out = ritz(heat(CUBE), "-ksp_view", ranks=4).out
    assert re.search(r"type: telescope.*subcomm_size = 1\b.*type: lu", out, re.DOTALL)


@pytest.mark.parametrize("options", ["-ksp_type gmres", "-mg_levels_ksp_max_it 3", "-mg_coarse_pc_type lu"])
def test_options_of_multigrid_get_it_in_double_precision(ritz, options):
    case = heat(box(12, 12, 12), 2)
    tuned = ritz(case, *options.split(), "-ksp_view", ranks=2)
    assert "type: mg" in tuned.out and "single precision" not in tuned.out and not tuned["warnings"]
    assert tuned["a"] == pytest.approx(ritz(case)["a"], rel=1e-8)


INCLUSION = "if(abs(x - 0.5) < 0.13 and abs(y - 0.5) < 0.2, 1e9, 1)"
ILL_CONDITIONED = {
    "a stiff inclusion": heat(box(14, 14, simplex=True), 3, conductivity=INCLUSION),
    "a penalty past the range of single precision": heat(CUBE, boundaries=[{"where": "ymin", "flux": "-1e40*u"}]),
    "a weakly held bar": heat(box(1334), 3, [{"where": "xmin", "flux": "-1e-3*u"}], conductivity="1e4^x"),
}


@pytest.mark.parametrize("name", ILL_CONDITIONED)
def test_ill_conditioned_problems_get_double_precision_at_once(ritz, name):
    assert not levels(agrees_with_lu(ritz, ILL_CONDITIONED[name], tolerance=1e-5))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("size", [3e-8, 1e-7, 1e-6])
def test_the_level_of_a_weakly_cooled_body(ritz, size, ranks):
    """Its surface gives off what its volume makes, so it lies q L / (6 h) above its surroundings."""
    case = {"mesh": {**box(16, 19, 20), "scale": size}, "physics": "diffusion", "output": "none",
            "material": {"conductivity": 400, "source": 30 / size},
            "boundaries": [{"where": "boundary", "flux": "-5*(u - 300)"}], "report": {"rise": {"mean": "u - 300"}}}
    assert ritz(case, ranks=ranks)["rise"] == pytest.approx(1, abs=1e-4)


def test_a_part_of_a_few_layers_is_not_factored_for_that_alone(ritz):
    case = solid(box(60, 30, 3, upper=[20, 10, 1], simplex=True), order=2)
    assert "multigrid" in ritz(case, "-check").out.partition("solver")[2].splitlines()[0]
