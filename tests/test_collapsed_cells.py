"""Cells written as bricks or quadrilaterals with repeated nodes."""
import meshio
import numpy as np
import pytest
from helpers import manufactured
from test_properties import CORNERS, symmetries

# The vertex that stands at each corner of a brick.
AS_BRICKS = {"tetra": [0, 1, 2, 2, 3, 3, 3, 3], "pyramid": [0, 1, 2, 3, 4, 4, 4, 4], "wedge": [0, 1, 2, 2, 3, 4, 5, 5],
             "hexahedron": range(8)}
BRICK_EDGES = [(int(a), int(b)) for a, b in "01 12 23 30 45 56 67 74 04 15 26 37".split()]
BRICK_FACES = [[int(v) for v in face] for face in "0123 4765 0451 1562 2673 3740".split()]


def bricks(source, seed):
    """Points, and each cell as a brick that starts from any of its corners."""
    mesh, chance, orders = meshio.read(source), np.random.default_rng(seed), symmetries(CORNERS["hexahedron"])
    return mesh.points, np.array([cell[corners][chance.choice(orders)] for kind, corners in AS_BRICKS.items()
                                  for cell in mesh.get_cells_type(kind)])


def deck(kind, points, cells, more=""):
    return ("*NODE\n" + "".join(f"{n + 1}, {', '.join(map(str, x))}\n" for n, x in enumerate(points)) +
            f"*ELEMENT, TYPE={kind}\n" +
            "".join(f"{e + 1}, {', '.join(str(n + 1) for n in cell)}\n" for e, cell in enumerate(cells)) + more)


@pytest.mark.parametrize("method", ["continuous", "dg"])
def test_all_solids_as_bricks(ritz, gmsh, tmp_path, method):
    points, cells = bricks(gmsh("mixed"), 1)
    meshio.write(tmp_path / "mesh.msh", meshio.Mesh(points, [("hexahedron", cells)]), file_format="gmsh22")
    case = manufactured({"file": "mesh.msh"}, "x*y - z^2", 2, method=method)
    case["report"]["area"] = {"integral": 1, "where": "boundary"}
    result = ritz(case, ranks=2)
    assert result["error"] < 1e-8 and result["area"] == pytest.approx(14)
    assert all(name in result.out for name in ("tetrahedra", "pyramids", "prisms", "hexahedra"))


def test_curved_bricks_keep_their_edges_surfaces_and_sets(ritz, gmsh, tmp_path):
    points, cells = bricks(gmsh("mixed"), 2)
    pairs = np.sort(cells[:, BRICK_EDGES], axis=2)
    pairs = np.concatenate([np.stack([cells, cells], axis=2), pairs], axis=1)
    ends, nodes = np.unique(pairs.reshape(-1, 2), axis=0, return_inverse=True)
    straight = points[ends].mean(axis=1)
    sets = "*SURFACE, NAME=end\n" + "".join(f"{e + 1}, S{f + 1}\n" for e, cell in enumerate(cells)
                                            for f, face in enumerate(BRICK_FACES) if all(points[cell[face], 0] == 3))
    sets += "*NSET, NSET=top\n" + "".join(f"{n + 1}\n" for n in np.flatnonzero(straight[:, 2] == 1))
    bent = straight + np.outer(straight[:, 0] ** 2 / 10, [0, 1, 0])
    (tmp_path / "mesh.inp").write_text(deck("C3D20", bent, nodes.reshape(-1, 20), sets))
    report = {"moment": {"integral": "y"}, "end": {"integral": "y", "where": "end"},
              "top": {"integral": "y", "where": "top"}}
    assert ritz(manufactured({"file": "mesh.inp"}, "x", 2, report=report))["report"] == pytest.approx(
        {"moment": 1.5 + 0.9, "end": 0.5 + 0.9, "top": 1.5 + 0.9}, rel=1e-10)


def test_triangles_as_quadrilaterals_are_not_mirrored(ritz, tmp_path):
    points, cells = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0), (2, 1)], [(0, 1, 2, 2), (0, 2, 3, 0), (1, 4, 5, 2)]
    (tmp_path / "mesh.inp").write_text(deck("CPS4", points, cells, "*SURFACE, NAME=left\n2, S3\n"))
    case = manufactured({"file": "mesh.inp"}, "x^3 - y^2*x", 3)
    case["report"]["left"] = {"integral": "y", "where": "left"}
    result = ritz(case)
    assert result["error"] < 1e-9 and result["left"] == pytest.approx(0.5)
    assert "2 triangles" in result.out and "mirrored" not in result.out


def test_a_brick_of_seven_nodes_gets_a_warning(ritz, tmp_path):
    (tmp_path / "mesh.inp").write_text(deck("C3D8", CORNERS["hexahedron"][:7], [(0, 1, 2, 3, 4, 5, 6, 6)]))
    assert "the hexahedron 1 repeats a node" in ritz(manufactured({"file": "mesh.inp"}, "x")).err
