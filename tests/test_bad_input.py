"""Each mistake gets exit 2 and one message with its place and cause, and touches no earlier result."""
import re
from pathlib import Path

import pytest
from conftest import ROOT

GOOD = """\
mesh: {box: {cells: [4, 4]}}
physics: diffusion
parameters: {k: 2}
material: {conductivity: k}
boundaries:
  - {where: xmin, value: 0}
report:
  a: {max: u}
"""

SLIPS = [
    ("material:", "materail:", "4: unknown key 'materail'; did you mean 'material'?"),
    ("conductivity", "conductivty", "4: unknown key 'conductivty' in 'material'; did you mean 'conductivity'?"),
    ("diffusion", "difusion", "2: unknown physics 'difusion'; did you mean 'diffusion'?"),
    ("physics: diffusion\n", "", "needs the key 'physics'"),
    ("xmin", "xmni", "6: the mesh has no group 'xmni'; did you mean 'xmin'?"),
    ("conductivity: k", "conductivity: kk", "4: unknown name 'kk'; did you mean 'k'?"),
    ("conductivity: k", "conductivity: sinn(x)", "4: unknown function 'sinn'; did you mean 'sin'?"),
    ("conductivity: k", "conductivity: 2x", "a product needs its *"),
    ("conductivity: k", "conductivity: max(k, x)", "needs quotes"),
    ("conductivity: k", "conductivity: 1,5", "decimals take a point"),
    ("conductivity: k", "conductivity: (1 + x", "4: expected ')'"),
    ("conductivity: k", "conductivity: -1", "4: 'conductivity' is negative"),
    ("conductivity: k", "conductivity: [[1, 2], [2, 1]]", "not positive definite"),
    ("conductivity: k", "conductivity: 1/0", "not a finite number"),
    ("conductivity: k", "source: [1, 2]", "4: 'source' must be a scalar, not a vector of 2"),
    ("conductivity: k", "source: normal.x", "exists on faces only"),
    ("conductivity: k", "source: grad(u) + 1", "cannot combine a vector of 2 with a scalar"),
    ("{k: 2}", "{k: j, j: 2*k}", "3: the parameters form a cycle"),
    ("{k: 2}", "{k: 2, u: 1}", "3: the parameter 'u' would hide a field"),
    ("{k: 2}", "{k: 2, unused: 1 +}", "3: expected a value"),
    ("{k: 2}", "{k: 2, k: 3}", "3: the key 'k' is repeated"),
    ("value: 0", "value: u", "6: 'value' may not depend on the fields"),
    ("value: 0", "value: 0, flux: 1", "6: give 'value' or 'flux', not both"),
    (", value: 0", "", "6: this entry says where but not what"),
    ("  - {where", "\t- {where", "indent with spaces, not tabs"),
    ("report:\n  a", "report: # é\n\ta", "indent with spaces"), ("report:\n", "report:\u00a0\n", "no-break space"),
    ("[4, 4]", "[4, 0]", "1: 'cells' must be whole numbers"),
    ("[4, 4]", "[1e5, 1e5, 1e5]", "cells"),
    ("[4, 4]}", "[4, 4]}, map: [x, 0*y]", "is flat"),
    ("box: {cells: [4, 4]}", "file: none.msh", "1: cannot open the mesh file"),
    ("max: u", "value: u, at: [2, 0]", "8: the point (2, 0, 0) of the report 'a' is outside the mesh"),
    ("max: u", "max: u, min: u", "8: give 'min' or 'max', not both"),
    ("max: u", "reaction: 2*u, where: xmin", "8: 'reaction' takes a scalar field"),
    ("report:", "regions: {xmin: {source: 1}}\nreport:",
     "7: 'xmin' is a group of faces, but this key needs a group of"),
    ("report:", "order: 2.5\nreport:", "7: 'order' must be a whole number"),
    ("report:", "output: {fields: {q: grad(w)}}\nreport:", "7: unknown name 'w'"),
    ("report:", "solver: {ksp_type: nothing}\nreport:", "nothing"),
]


@pytest.mark.parametrize("old, new, message", SLIPS, ids=[new or old for old, new, _ in SLIPS])
def test_slips(ritz, old, new, message):
    assert old in GOOD
    result = ritz(GOOD.replace(old, new), code=2)
    assert message in result.error and not result.folder.exists()


@pytest.mark.parametrize("arguments, message", [
    (["-set", "ordr=2"], "-set ordr=2: unknown key 'ordr'; did you mean 'order'?"),
    (["-set", "boundaries.7.value=1"], "has no entry '7'"), (["-set", "order"], "expected PATH=VALUE"),
    (["-set"], "needs a value"), (["-pc_type", "nothing"], "nothing"), (["-ksp_rtol", "small"], "small"),
    (["-set", "mesh.map=[x, y*(x - 0.6)]"], "tangled"), (["another.yaml"], "one case"),
    (["-options_file", "missing"], "missing")])
def test_bad_arguments_on_several_ranks_leave_earlier_results(ritz, arguments, message):
    folder = ritz(GOOD, output="kept").folder
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert message in ritz(GOOD, *arguments, output="kept", ranks=3, code=2).error
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("flags", [("-format", "msh22"), ("-format", "msh22", "-bin"), (), ("-bin",)], ids=str)
@pytest.mark.parametrize("share", [0.01, 0.3, 0.9])
def test_truncated_meshes(ritz, gmsh, tmp_path, flags, share):
    data = Path(gmsh("plate", *flags)).read_bytes()
    (tmp_path / "cut.msh").write_bytes(data[:int(share * len(data))])
    assert "cut.msh" in ritz(GOOD, "-set", "mesh={file: cut.msh}", code=2).error


@pytest.mark.parametrize("node", [0, -1, 1 << 32 | 1])
def test_a_binary_element_with_a_node_that_is_not_there(ritz, gmsh, tmp_path, node):
    head, end, tail = Path(gmsh("plate", "-bin")).read_bytes().partition(b"\n$EndElements")
    (tmp_path / "odd.msh").write_bytes(head[:-8] + node.to_bytes(8, "little", signed=True) + end + tail)
    assert "a node that the file does not have" in ritz(GOOD, "-set", "mesh={file: odd.msh}", code=2).error


def test_a_missing_or_empty_case(ritz, tmp_path):
    assert "cannot open the case file" in ritz(tmp_path / "none.yaml", ranks=2, code=2).error
    assert "a case is a map" in ritz("", code=2).error


@pytest.mark.parametrize("change, message", [
    ("material.poisson=0.6", "'poisson'"), ("material.poisson=0.5", "incompressible"), ("material.young=-1", "'young'"),
    ("material.density=-1", "'density'"), ("material=null", "regions")])
def test_unphysical_constants_and_cells_without_material(ritz, gmsh, change, message):
    case = {"mesh": {"file": gmsh("plate")}, "physics": "elasticity", "material": {"young": 1, "poisson": 0.3},
            "regions": {"first": {"young": 2, "poisson": 0}}, "boundaries": [{"where": "ends", "displacement": [0, 0]}]}
    assert message in ritz(case, "-set", change, code=2).error


@pytest.mark.parametrize("case", sorted(ROOT.glob("tests/fuzz/found/case-*")), ids=lambda path: path.name)
def test_what_the_fuzzer_found_is_refused_without_a_leak(ritz, case):
    result = ritz(case, "-malloc_debug", "-malloc_dump", code=2)
    assert re.findall(r"bytes (\w+)", result.out + result.err) in ([], ["PetscPushErrorHandler"])
