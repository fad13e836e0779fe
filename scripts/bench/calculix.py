"""Time ritz beside CalculiX on the elasticity benchmark, with a coarser mesh of the same quadratic tetrahedra."""
import os
import subprocess
import time
from pathlib import Path

import meshio

from compare import CACHE, HERE, RITZ, measure

STEP = """*MATERIAL, NAME=M
*ELASTIC
1000, 0.3
*DENSITY
1
*SOLID SECTION, ELSET=BODY, MATERIAL=M
*STEP
*STATIC
*BOUNDARY
WALL, 1, 3
*DLOAD
BODY, GRAV, 1, 0, 0, -1
*NODE PRINT, NSET=TIP
U
*END STEP
"""


def write_deck(msh: Path, deck: Path) -> None:
    mesh = meshio.read(msh)
    lines = ["*NODE", *(f"{i + 1}, {x:.12g}, {y:.12g}, {z:.12g}" for i, (x, y, z) in enumerate(mesh.points))]
    lines += ["*ELEMENT, TYPE=C3D10, ELSET=BODY"]
    lines += [", ".join(str(n + 1) for n in (i, *cell)) for i, cell in enumerate(mesh.get_cells_type("tetra10"))]
    for name, at in (("WALL", 0), ("TIP", 4)):
        lines += [f"*NSET, NSET={name}",
                  *(f"{i + 1}," for i, point in enumerate(mesh.points) if abs(point[0] - at) < 1e-9)]
    deck.write_text("\n".join(lines) + "\n" + STEP)


def compare_calculix() -> None:
    msh, deck = CACHE / "calculix.msh", CACHE / "calculix.inp"
    subprocess.run(["gmsh", "-3", HERE / "bracket.geo", "-setnumber", "h", "0.09", "-order", "2",
                    "-v", "1", "-o", msh], check=True)
    write_deck(msh, deck)
    seconds, _, output = measure([RITZ, str(HERE / "elasticity.yaml"), "-set", f"mesh.file={msh}", "-set",
                                  "report={sag: {min: u.z, where: tip}}", "-output", str(CACHE / "calculix.out")])
    start = time.perf_counter()
    subprocess.run(["ccx", deck.stem], cwd=CACHE, env={**os.environ, "OMP_NUM_THREADS": "2"}, check=True,
                   capture_output=True)
    theirs = time.perf_counter() - start
    rows = [line.split() for line in deck.with_suffix(".dat").read_text().splitlines()]
    words = output.split()
    print(f"CalculiX, {words[words.index('unknowns:') - 1]} unknowns: {theirs / seconds:.1f}x faster "
          f"({seconds:.1f} s, {theirs:.1f} s); the tip sags by {words[words.index('sag') + 2]} and by "
          f"{min(float(row[3]) for row in rows if len(row) == 4)}", flush=True)
