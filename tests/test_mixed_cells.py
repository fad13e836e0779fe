"""Prisms and pyramids, in one mesh with hexahedra and tetrahedra."""
import math

import numpy as np
import pytest
from helpers import manufactured

MEASURES = {"volume": {"integral": 1}, "skin": {"integral": 1, "where": "boundary"},
            "joint": {"integral": 1, "where": "joint"}, "prisms": {"integral": 1, "where": "prisms"}}


@pytest.mark.parametrize("method", ["continuous", "dg"])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_polynomials_are_exact(ritz, gmsh, order, method):
    exact = f"(x/3 - y/2 + z)^{order}"
    case = manufactured({"file": gmsh("mixed")}, exact, order, method=method)
    case["report"]["probe"] = {"value": "u - exact", "at": [2.03, 0.3, 0.2]}
    result = ritz(case, ranks=3)
    assert all(name in result.out for name in ("tetrahedra", "hexahedra", "prisms", "pyramids"))
    assert result["error"] < 1e-8 and abs(result["probe"]) < 1e-8


@pytest.mark.parametrize("order", [1, 2])
def test_refinement_converges_and_keeps_groups(ritz, gmsh, order):
    case = manufactured({"file": gmsh("mixed")}, "sin(x + y)*exp(z)", order)
    case["report"].update(MEASURES)
    coarse, fine = (ritz(case, "-set", f"mesh.refine={r}", ranks=2) for r in (1, 2))
    assert math.log2(coarse["error"] / fine["error"]) > order + 0.8
    assert [fine[name] for name in MEASURES] == pytest.approx([3, 14, 1, 1])


@pytest.mark.parametrize("order, incomplete", [(2, 0), (2, 1), (3, 0), (4, 0)])
def test_nodes_of_higher_order_are_in_gmshs_order(ritz, gmsh, order, incomplete):
    """Any other order would bend the cells, and then a quadratic would not be exact."""
    path = gmsh("mixed", "-order", order, extra=f"Mesh.SecondOrderIncomplete = {incomplete};")
    assert ritz(manufactured({"file": path, "refine": int(order == 2)}, "x*y - z^2", 2), ranks=2)["error"] < 1e-8


def test_a_mapped_mesh_is_curved(ritz, gmsh):
    case = manufactured({"file": gmsh("mixed"), "map": ["(1 + y)*cos(x/2)", "(1 + y)*sin(x/2)", "z"]}, "x - 2*y", 3)
    case["report"]["volume"] = {"integral": 1}
    result = ritz(case)
    assert result["volume"] == pytest.approx(2.25, rel=1e-5) and result["error"] < 1e-5


def test_a_bar_stretches_evenly(ritz, gmsh):
    case = {"mesh": {"file": gmsh("mixed")}, "physics": "elasticity", "order": 2,
            "material": {"young": 4, "poisson": 0},
            "boundaries": [{"where": "xmin", "displacement": [0, 0, 0]}, {"where": "xmax", "pressure": -2}],
            "report": {"error": {"l2": "u - [x/2, 0, 0]"}}, "output": {"projection": "consistent"}}
    result = ritz(case, ranks=2)
    assert result["error"] < 1e-7 and np.allclose(result.frames()[2][0][1]["von_mises"], 2, atol=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_saved_cells_fill_the_body(ritz, gmsh, order):
    """Signed volumes by the divergence theorem, with the faces of VTK's cells."""
    faces = {"tetra": ["021", "013", "032", "123"], "pyramid": ["0321", "014", "124", "234", "304"],
             "wedge": ["012", "354", "0341", "1452", "2530"],
             "hexahedron": ["0321", "4567", "0154", "1265", "2376", "3047"]}
    result = ritz(manufactured({"file": gmsh("mixed"), "refine": 1}, "x", order, output={}), ranks=3)
    points, blocks, frames = result.frames()
    volumes = np.concatenate([sum(np.linalg.det(points[block.data[:, [int(face[0]), int(face[k]), int(face[k + 1])]]])
                                  for face in faces[block.type] for k in range(1, len(face) - 1)) / 6
                              for block in blocks])
    assert volumes.min() > 0 and volumes.sum() == pytest.approx(3, rel=1e-3 if order > 2 else 1e-9)
    assert np.allclose(frames[0][1]["u"], points[:, 0], atol=1e-8)
