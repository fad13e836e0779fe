"""Mesh files with oddities that are taken in stride, and with faults that are named."""
import re
from pathlib import Path

import pytest
from helpers import box, manufactured
from test_meshes import FORMATS, WALL, wall


def triangles(tmp_path, points, cells, lines=()):
    """A file of format 2.2 whose cells are numbered from 101, and whose lines are group 1."""
    rows = [f"{n} 1 2 1 1 {a} {b}" for n, (a, b) in enumerate(lines, 1)]
    rows += [f"{n} 2 0 {a} {b} {c}" for n, (a, b, c) in enumerate(cells, 101)]
    nodes = [f"{n} {x} {y} 0" for n, (x, y) in enumerate(points, 1)]
    (tmp_path / "made.msh").write_text("\n".join([
        "$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes)), *nodes, "$EndNodes",
        "$Elements", str(len(rows)), *rows, "$EndElements"]))
    return {"file": "made.msh"}


SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
FAN = [(1, 2, 5), (2, 3, 5), (3, 4, 5), (4, 1, 5)]


@pytest.mark.parametrize("flags", FORMATS, ids=" ".join)
@pytest.mark.parametrize("option", [["-save_parametric"], ["-part", 3], ["-part", 3, "-part_ghosts"]], ids=str)
def test_what_gmsh_can_add(ritz, gmsh, flags, option):
    assert ritz(wall(gmsh("plate", *flags, *option)))["report"] == pytest.approx(WALL)


@pytest.mark.parametrize("flags", FORMATS, ids=" ".join)
@pytest.mark.parametrize("extra", ["Mesh.SaveAll = 1;", "Delete Physicals;"])
def test_all_elements_or_no_groups(ritz, gmsh, flags, extra):
    assert ritz(manufactured({"file": gmsh("plate", *flags, extra=extra)}, "x - 2*y"))["error"] < 1e-9


@pytest.mark.parametrize("flags", FORMATS[::2], ids=" ".join)
@pytest.mark.parametrize("change", [
    lambda text: text.replace("\n", "\r\n").encode(), lambda text: text.replace("\n", "\r").encode(),
    lambda text: text.encode("utf-16"), lambda text: text.encode("cp1252"), lambda text: text.encode("utf-8-sig"),
    lambda text: text.replace("$Nodes\n", "$Notes\n$Nodes are next\n$EndNotes\n$Nodes\n").encode()])
def test_a_mesh_that_an_editor_has_saved(ritz, gmsh, tmp_path, flags, change):
    text = Path(gmsh("plate", *flags)).read_text().replace('"first"', '"côté gauche"')
    (tmp_path / "saved.msh").write_bytes(change(text))
    case = wall("saved.msh", regions={"côté gauche": {"conductivity": 2}, "second": {"conductivity": 4}})
    assert ritz(case)["report"] == pytest.approx(WALL)


@pytest.mark.parametrize("flags", FORMATS, ids=" ".join)
def test_a_plane_at_any_height(ritz, gmsh, flags):
    extra = ("Translate{0, 0, 7.5}{Surface{1, 2};} Mesh.Renumber = 0; Mesh.FirstNodeTag = 1000; "
             "Mesh 2; RefineMesh; Mesh.ElementOrder = 2;")
    result = ritz(wall(gmsh("plate", *flags, extra=extra)))
    assert result["report"] == pytest.approx(WALL) and "in 3D" not in result.out


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_node_numbers_with_gaps_and_in_no_order(ritz, tmp_path, version):
    numbers = [70, 3, 2000000, 41, 12]
    points = [f"{x} {y} 0" for x, y in [*SQUARE, (0.4, 0.5)]]
    cells = [" ".join(str(numbers[corner - 1]) for corner in cell) for cell in FAN]
    if version == "2.2":
        nodes = ["5", *(f"{n} {point}" for n, point in zip(numbers, points))]
        elements = ["4", *(f"{10 * n} 2 0 {cell}" for n, cell in enumerate(cells, 1))]
    else:
        nodes = ["1 5 3 2000000", "2 1 0 5", *map(str, numbers), *points]
        elements = ["1 4 10 40", "2 1 2 4", *(f"{10 * n} {cell}" for n, cell in enumerate(cells, 1))]
    (tmp_path / "gaps.msh").write_text("\n".join([
        "$MeshFormat", f"{version} 0 8", "$EndMeshFormat", "$Nodes", *nodes, "$EndNodes",
        "$Elements", *elements, "$EndElements"]))
    case = manufactured({"file": "gaps.msh"}, "x*y", 2, report={"moment": {"integral": "u"}})
    assert ritz(case, ranks=2)["moment"] == pytest.approx(1 / 4, rel=1e-10)


def test_mirrored_cells_and_unused_nodes_are_counted(ritz, tmp_path):
    mesh = triangles(tmp_path, [*SQUARE, (0.4, 0.5), (0.4, 0.5), (9, 9)], [(2, 1, 5), *FAN[1:]])
    result = ritz(manufactured(mesh, "x*y", 2), ranks=2)
    assert result.out.count("1 mirrored cell and 2 unused nodes") == 1 and result["error"] < 1e-10 and not result.err


@pytest.mark.parametrize("centre, message", [((1.3, 0.5), "the triangle 102 at (1, 0, 0) is tangled"),
                                             ((0.5, 1), "the triangle 103 at (1, 1, 0) is flat")])
def test_a_tangled_or_flat_cell_is_refused(ritz, tmp_path, centre, message):
    assert message in ritz(manufactured(triangles(tmp_path, [*SQUARE, centre], FAN), "x"), ranks=2, code=2).error


def test_unmerged_nodes_are_pointed_out(ritz, tmp_path):
    mesh = triangles(tmp_path, [*SQUARE, (1, 1 + 1e-13)], [(1, 2, 3), (1, 5, 4)])
    assert "1 node coincides with another, the first at (1, 1, 0)" in ritz(manufactured(mesh, "x")).err


def test_a_repeated_cell_is_pointed_out(ritz, tmp_path):
    warning = ritz(manufactured(triangles(tmp_path, SQUARE, [(1, 2, 3), (1, 3, 4), (3, 4, 1)]), "x")).err
    assert "1 cell has the same vertices as another, the first being the triangle 103 at (1, 1, 0)" in warning


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("change, loose", [
    ({}, True), ({"method": "dg"}, True), ({"material": {"reaction": -1}}, False),
    ({"time": {"end": 1, "step": 1}}, False), ({"boundaries": []}, True), ({"boundaries": [], "method": "dg"}, True),
    ({"physics": "system", "fields": {"a": {}, "b": {"order": 2}}, "boundaries": [{"where": 1, "value": {"b": 0}}],
      "equations": {"a": {"flux": "-grad(a)", "source": "1 - a"}, "b": {"flux": "-grad(b)"}}}, True),
    ({"physics": "system", "fields": {"w": {"shape": "vector", "order": 2}, "p": {}},
      "equations": {"w": {"flux": "p*I - grad(w)", "source": "-w"}, "p": {"source": "div(w)"}},
      "boundaries": [{"where": 1, "value": {"p": 0}}]}, False),
    ({"physics": "elasticity", "material": {"young": 1, "poisson": 0},
      "boundaries": [{"where": 1, "displacement": [0, 0]}]}, True)])
def test_a_detached_piece_needs_its_own_support(ritz, tmp_path, ranks, change, loose):
    points = [*SQUARE, (0.5, 0.5), (3, 0), (4, 0), (4, 2)]
    case = {"mesh": {**triangles(tmp_path, points, [*FAN, (6, 7, 8)], [(1, 4)]), "refine": 1}, "physics": "diffusion",
            "boundaries": [{"where": 1, "value": 0}], **change}
    warnings = ritz(case, "-check", ranks=ranks).err
    assert "4 cells between (3, 0, 0) and (4, 2, 0) are detached" in warnings if loose else not warnings


def test_check_lists_groups_bounds_and_quality(ritz, gmsh):
    out = ritz(wall(gmsh("plate")), "-check", ranks=2).out
    assert "(0, 0, 0) to (2, 1, 0)" in out and re.search(r"13 +ends +dimension 1, 8 faces, length 2\n", out)
    # Halves of a 3 x 4 rectangle: 4 sqrt(3) area over the sum of the squared edges. Of the rectangle: 2ab/(a^2 + b^2).
    for shape, quality in (("triangle", "0.831"), ("quadrilateral", "0.96")):
        assert f"quality   {quality} " in ritz(manufactured(box(shape, 2, upper=[3, 4]), "x"), "-check", ranks=2).out
