"""Mesh files as Gmsh writes them, boxes, groups and partitions."""
import math
import random

import meshio
import numpy as np
import pytest
from helpers import box, manufactured

FORMATS = [("-format", "msh22"), ("-format", "msh22", "-bin"), ("-format", "msh41"), ("-format", "msh41", "-bin")]


def wall(path, **more):
    """Resistances 1/2 and 1/4 in series carry 4/3."""
    return {"mesh": {"file": path}, "physics": "diffusion",
            "regions": {"plate": {"conductivity": 2}, 22: {"conductivity": 4}},
            "boundaries": [{"where": "ends", "value": 0}, {"where": "left side", "value": 1}],
            "report": {"inflow": {"reaction": "u", "where": "left side"}, "area": {"integral": 1, "where": "plate"},
                       "ends": {"integral": 1, "where": ["ends", 12]},
                       "across": {"integral": "-conductivity*dot(grad(u), normal)", "where": "joint"}},
            "solver": {"ksp_rtol": 1e-12}, **more}


WALL = {"inflow": 4 / 3, "area": 2, "ends": 2, "across": 4 / 3}


@pytest.mark.parametrize("flags", FORMATS, ids=" ".join)
@pytest.mark.parametrize("order", [1, 2])
def test_formats_with_overlapping_groups(ritz, gmsh, flags, order):
    assert ritz(wall(gmsh("plate", "-order", order, *flags)), ranks=3)["report"] == pytest.approx(WALL)


def test_refinement_keeps_groups(ritz, gmsh):
    coarse, fine = (ritz(wall(gmsh("plate")), "-set", f"mesh.refine={r}", ranks=2) for r in (0, 2))
    assert fine["cells"] == 16 * coarse["cells"]
    assert fine["report"] == pytest.approx(WALL)


@pytest.mark.parametrize("hexahedra, order, incomplete, tolerance", [
    (0, 2, 0, 1e-4), (0, 3, 0, 1e-4), (0, 4, 0, 1e-6),
    (1, 2, 0, 1e-4), (1, 2, 1, 1e-4), (1, 3, 0, 1e-5), (1, 4, 0, 2e-9)])
def test_curved_cells(ritz, gmsh, hexahedra, order, incomplete, tolerance):
    arcs = 12 if order == 4 else 6  # on fewer, the surface that Gmsh 4.13 makes is itself 1.6e-8 too large
    path = gmsh("pipe", "-order", order, "-setnumber", "hexahedra", hexahedra, "-setnumber", "arcs", arcs,
                extra=f"Mesh.SecondOrderIncomplete = {incomplete};")
    report = {"volume": {"integral": 1}, "outside": {"integral": 1, "where": "outside"},
              "rim": {"integral": 1, "where": "rim"},
              "gauss": {"integral": "dot([x, y, z], normal)/3", "where": "boundary"}}
    case = manufactured({"file": path, "refine": int(order == 2)}, "x", report=report)
    expected = {"volume": 0.75 * math.pi, "outside": math.pi, "rim": math.pi, "gauss": 0.75 * math.pi}
    assert ritz(case, ranks=2)["report"] == pytest.approx(expected, rel=tolerance)


def test_eight_node_quadrilaterals(ritz, gmsh):
    path = gmsh("plate", "-order", 2, extra="Mesh.SecondOrderIncomplete = 1;")
    assert ritz(wall(path, order=2))["report"] == pytest.approx(WALL)


def shuffled(source, target, kind, seed):
    """The cells of a mesh with their nodes renumbered, and each turned or mirrored at random."""
    generator = random.Random(seed)
    mesh = meshio.read(source)
    numbers = np.array(generator.sample(range(len(mesh.points)), len(mesh.points)))
    points = np.empty_like(mesh.points)
    points[numbers] = mesh.points
    cells = numbers[mesh.get_cells_type(kind)]
    turns = [[3, 0, 1, 2, 7, 4, 5, 6], [4, 5, 1, 0, 7, 6, 2, 3], [4, 5, 6, 7, 0, 1, 2, 3]]
    for cell in cells:
        for _ in range(8):
            cell[:] = cell[generator.sample(range(4), 4) if kind == "tetra" else generator.choice(turns)]
    meshio.write(target, meshio.Mesh(points, [(kind, cells)]), file_format="gmsh22", binary=False)
    return str(target)


@pytest.mark.parametrize("kind", ["tetra", "hexahedron"])
@pytest.mark.parametrize("order", [3, 4])
def test_cells_in_any_orientation(ritz, gmsh, tmp_path, kind, order):
    path = shuffled(gmsh("pipe", "-setnumber", "hexahedra", int(kind != "tetra")), tmp_path / "turned.msh", kind, order)
    case = manufactured({"file": path}, f"(x/2 - y/3 + z)^{order}", order, quadrature=3 * order + 2)
    assert ritz(case, ranks=3)["error"] < 1e-8


def test_a_value_fixed_at_a_point(ritz, gmsh):
    case = {"mesh": {"file": gmsh("plate")}, "physics": "diffusion",
            "boundaries": [{"where": "corner", "value": 3}, {"where": 1, "flux": -1}, {"where": "right", "flux": 1}],
            "report": {"error": {"l2": "u - 3 - x"}}}
    assert ritz(case, ranks=2)["error"] < 1e-7


def test_more_ranks_than_cells(ritz):
    case = manufactured(box("line", 2), "x^2", 2, output={"fields": {"slope": "grad(u)"}})
    result = ritz(case, ranks=4)
    assert result["error"] < 1e-12
    assert len(result.frames()[0]) == 5


def test_metis_balances_the_ranks(ritz):
    result = ritz(manufactured(box("tetrahedron", 16), "x"), ranks=4)
    assert result["partition"]["method"] == "metis" and result["partition"]["imbalance"] < 1.03
    assert (result["cells"], result["unknowns"]) == (6 * 16**3, 17**3)


def test_a_curve_in_the_plane(ritz):
    """-u'' = 1 along a half circle."""
    case = {"mesh": {**box("line", 16), "map": ["cos(pi*x)", "sin(pi*x)"]}, "physics": "diffusion", "order": 4,
            "material": {"source": 1}, "boundaries": [{"where": "boundary", "value": 0}],
            "report": {"top": {"value": "u", "at": [0, 1]}}}
    assert ritz(case)["top"] == pytest.approx(math.pi**2 / 8, rel=1e-8)
