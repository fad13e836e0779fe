"""Measure ritz alone: its operators, its growth and its partitions. docs/performance.md has the method.

usage: python3 scripts/bench/study.py TRIAD [operator] [waves] [growth] [ranks] [big] [calculix]
"""
import csv
import json
import re
import subprocess
import sys
import time
from typing import Any

from calculix import compare_calculix
from compare import CACHE, ENV, HERE, RITZ

LAPLACE = """\
mesh: {box: {cells: [8, 8, 8]}, map: [x + 0.1*y^2, y + 0.1*x*z, z + 0.1*sin(2*x)]}
physics: diffusion
order: 2
material: {source: 1}
boundaries: [{where: xmin, value: 0}]
output: none
"""
WAVES = """\
mesh: {box: {cells: [8, 8, 8]}}
physics: elasticity
method: dg
dg: {form: velocity_stress}
order: 3
material: {young: 1, poisson: 0.25, density: 1}
initial: {v: [sin(pi*x), 0, 0]}
time: {end: 0.02, step: 0.001, scheme: rk4}
output: none
"""
CUBE = (HERE / "speed/cube.yaml").read_text()
BIG_CUBE = """\
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Mesh.MeshSizeMax = 0.031;
Mesh 3; RefineMesh; RefineMesh;
Mesh.Binary = 1; Save "cube.msh";
"""


def run(case: str, cells: int, *options: str, ranks: int = 2) -> tuple[dict[str, Any], str]:
    """The summary, with the seconds of the whole process as `wall`, and what was printed."""
    (CACHE / "study.yaml").write_text(case)
    start = time.perf_counter()
    done = subprocess.run(["mpirun", "--oversubscribe", "-n", str(ranks), RITZ, CACHE / "study.yaml", "-output",
                           CACHE / "study.out", "-set", f"mesh.box.cells={[cells] * 3}", *options],
                          env=ENV, capture_output=True, text=True, check=True)
    wall = time.perf_counter() - start
    return {**json.loads((CACHE / "study.out/summary.json").read_text()), "wall": wall}, done.stdout


def operator() -> None:
    bandwidth = float(subprocess.check_output(["mpirun", "-n", "2", sys.argv[1]], env=ENV))
    print(f"triad: {bandwidth} GB/s a core")
    for order in (1, 2, 3, 4):
        summary, log = run(LAPLACE, 120 // order, "-set", f"order={order}", "-pc_type", "none", "-ksp_max_it", "30",
                           "-ksp_rtol", "0.5", "-ksp_convergence_test", "skip", "-log_view")
        count, seconds = re.findall(r"^MatMult +(\d+) \S+ (\S+)", log, re.MULTILINE)[-1]
        rate = summary["unknowns"] / 2 * int(count) / float(seconds)
        # Entries with their columns; or six coefficients at each point, and its node number past order 2.
        # Then two vectors.
        stored = 27 * 12 if order == 1 else (6 * 8 + 4 * (order > 2)) * (1 + 1 / order) ** 3
        print(f"order {order}: {rate / 1e6:.0f} million unknowns a second and core, "
              f"{rate * (stored + 24) / 1e9 / bandwidth:.0%} of the bandwidth", flush=True)


def waves() -> None:
    """Two lengths of run, whose difference leaves out the estimate of the stable step."""
    short, long = (run(WAVES, 16, "-set", f"time.end={end}")[0] for end in (0.01, 0.11))
    stages = 4 * (long["steps"] - short["steps"])
    rate = long["unknowns"] / 2 * stages / (long["seconds"]["solve"] - short["seconds"]["solve"])
    print(f"DG waves at order 3: {rate / 1e6:.1f} million unknowns a second, core and stage", flush=True)


def describe(summary: dict[str, Any]) -> str:
    return (f"{summary['unknowns']} unknowns on {summary['ranks']} ranks: {summary['wall']:.1f} s, "
            f"{summary['peak_memory_mb']:.0f} MB, {summary['linear_iterations']} iterations, "
            f"imbalance {summary['partition']['imbalance']:.3f}, ghosts {summary['partition']['ghost_share']:.1%}")


def growth() -> None:
    for cells in (30, 64, 138, 184):
        print(describe(run(CUBE, cells)[0]), flush=True)


def ranks() -> None:
    """The same cells on each rank. The counts are those of the rank that has most."""
    for cells in ([48, 48, 48], [48, 48, 96], [48, 96, 96], [96, 96, 96], [96, 96, 192]):
        count, log = cells[0] * cells[1] * cells[2] // 55296, CACHE / "study.csv"
        summary = run(CUBE, 1, "-set", f"mesh.box={{cells: {cells}, upper: {[n / 96 for n in cells]}}}", "-set",
                      "order=1", "-log_view", f":{log}:ascii_csv", ranks=count)[0]
        print(describe(summary))
        rows = list(csv.DictReader(log.read_text().splitlines()))
        for event, share in (("KSPSolve", summary["linear_iterations"]), ("summary", 1)):
            messages, size, reductions = (
                max(float(row[key]) for row in rows if row["Event Name"] == event) / share
                for key in ("Num Messages", "Message Length", "Num Reductions"))
            print(f"  {'an iteration' if share > 1 else 'the run'}: {messages:.0f} messages, {size / 1e3:.0f} kB, "
                  f"{reductions:.0f} reductions", flush=True)


def big_meshes() -> None:
    (CACHE / "cube.geo").write_text(BIG_CUBE)
    subprocess.run(["gmsh", CACHE / "cube.geo", "-", "-v", "1"], check=True)
    subprocess.run([RITZ, "-convert", CACHE / "cube.msh", CACHE / "cube.h5"], check=True, env=ENV)
    for source in (f"file: {CACHE}/cube.msh", f"file: {CACHE}/cube.h5", "box: {cells: [120, 120, 120], simplex: true}"):
        summary = run(LAPLACE, 1, "-set", f"mesh={{{source}}}", "-set", "order=1", "-set",
                      "boundaries.0.where=boundary",
                      ranks=8)[0]
        print(f"{source}: {describe(summary)}, mean {summary['mean_memory_mb']:.0f} MB, "
              f"mesh {summary['seconds']['mesh']:.1f} s", flush=True)


def main() -> None:
    studies = {"operator": operator, "waves": waves, "growth": growth, "ranks": ranks, "big": big_meshes,
               "calculix": compare_calculix}
    CACHE.mkdir(exist_ok=True)
    for name in sys.argv[2:] or studies:
        studies[name]()


if __name__ == "__main__":
    main()
