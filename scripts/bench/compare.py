"""Time build/bin/ritz (or $RITZ) beside tuned DOLFINx: whole processes, 2 ranks, in turn.

    python3 scripts/bench/compare.py [--runs 3] [NAME[=LEAST_SPEEDUP]...]

Needs Debian's gmsh, python3-dolfinx, python3-meshio and libopenblas0-serial. DOLFINx gets a warm form
cache and its mesh already in XDMF; ritz reads the Gmsh file and uses its default solver. The two must
agree to 1e-5. Gmsh's meshes vary a little from run to run, hence the wider `# expect` there.
"""
import argparse
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
CACHE = Path(tempfile.gettempdir(), "ritz-bench")
RITZ = os.environ.get("RITZ", "build/bin/ritz")
ENV = {**os.environ, "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
CELL_SIZE = {"poisson": 0.02, "nonlinear": None, "elasticity": 0.05, "twist": None, "spinodal": None}
TO_XDMF = ("import meshio, sys; m = meshio.read(sys.argv[1]); meshio.write(sys.argv[2], "
           "meshio.Mesh(m.points, [('tetra', m.get_cells_type('tetra'))]), compression=None)")


def measure(command: list[str]) -> tuple[float, float, str]:
    """Seconds, the largest process in MB, and standard output."""
    start = time.perf_counter()
    child = subprocess.Popen(["mpirun", "-n", "2", *command], env=ENV, stdout=subprocess.PIPE, text=True)
    output = child.stdout.read() if child.stdout else ""
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command[:2])}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024, output


def commands(name: str) -> tuple[list[str], list[str]]:
    ours = [RITZ, str(HERE / f"{name}.yaml"), "-output", str(CACHE / f"{name}.out")]
    peer = ["/usr/bin/python3", str(HERE / "peer_dolfinx.py"), name]
    if CELL_SIZE[name]:
        msh, xdmf = CACHE / f"{name}.msh", CACHE / f"{name}.xdmf"
        if not xdmf.exists():
            subprocess.run(["gmsh", "-3", HERE / "bracket.geo", "-setnumber", "h", str(CELL_SIZE[name]),
                            "-bin", "-format", "msh41", "-v", "1", "-o", msh], check=True)
            subprocess.run(["/usr/bin/python3", "-c", TO_XDMF, msh, xdmf], check=True, capture_output=True)
        ours += ["-set", f"mesh.file={msh}"]
        peer += [str(xdmf)]
    return ours, peer


def compare(name: str, runs: int) -> float:
    ours, peer = commands(name)
    if not (CACHE / f"{name}.warm").exists():
        measure(peer)
        (CACHE / f"{name}.warm").touch()
    pairs = [(measure(ours), measure(peer)) for _ in range(runs)]
    case = (HERE / f"{name}.yaml").read_text()
    value, tolerance = map(float, re.findall(r"# expect result (\S+) (\S+)", case)[0])
    (_, our_mb, _), (_, peer_mb, peer_output) = pairs[-1]
    result = json.loads((CACHE / f"{name}.out/summary.json").read_text())["report"]["result"]
    peer_result = json.loads(peer_output.splitlines()[-1])["result"]
    if not (abs(result - peer_result) <= 1e-5 * abs(value) and abs(result - value) <= tolerance):
        sys.exit(f"{name}: ritz gives {result}, DOLFINx {peer_result}, expected about {value}")
    speedup = statistics.median(b[0] / a[0] for a, b in pairs)
    our_s, peer_s = (statistics.median(pair[i][0] for pair in pairs) for i in (0, 1))
    print(f"{name}: {speedup:.2f}x faster ({our_s:.1f} s, {peer_s:.1f} s), "
          f"{our_mb / peer_mb:.2f} of the memory ({our_mb:.0f} MB, {peer_mb:.0f} MB)", flush=True)
    return speedup


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", default=list(CELL_SIZE))
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    if not os.access(RITZ, os.X_OK):
        sys.exit(f"no program at {RITZ}")
    CACHE.mkdir(exist_ok=True)
    wanted = [problem.partition("=") for problem in args.problems]
    short = [name for name, _, least in wanted if compare(name, args.runs) < float(least or 0)]
    return 1 if short else 0


if __name__ == "__main__":
    sys.exit(main())
