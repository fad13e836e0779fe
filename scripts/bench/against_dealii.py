"""Time ritz beside a matrix-free multigrid in deal.II, on speed/cube.yaml: whole processes, 2 ranks, in turn.

Debian's build of deal.II is scalar: it uses no vector instructions, so one built for the processor would be faster.
"""
import json
import statistics
import subprocess
import sys

from compare import CACHE, HERE, RITZ, measure

RUNS = 3
REFINEMENTS = 6  # of one cube, which gives the case's 64 cells an axis


def main() -> int:
    build = CACHE / "dealii"
    # Without the type on the command line, the peer would be linked to the library's debugging build.
    subprocess.run(["cmake", "-S", HERE / "dealii", "-B", build, "-DCMAKE_BUILD_TYPE=Release"], check=True,
                   capture_output=True)
    subprocess.run(["cmake", "--build", build], check=True, capture_output=True)
    ours = [RITZ, str(HERE / "speed/cube.yaml"), "-output", str(CACHE / "cube.out")]
    pairs = [(measure(ours), measure([str(build / "peer"), str(REFINEMENTS)])) for _ in range(RUNS)]
    (_, our_mb, _), (_, peer_mb, output) = pairs[-1]
    summary, peer = json.loads((CACHE / "cube.out/summary.json").read_text()), json.loads(output.splitlines()[-1])
    if not abs(summary["report"]["result"] - peer["result"]) <= 1e-8 * peer["result"]:
        sys.exit(f"ritz gives {summary['report']['result']}, deal.II {peer['result']}")
    our_s, peer_s = (statistics.median(pair[i][0] for pair in pairs) for i in (0, 1))
    print(f"cube: {statistics.median(b[0] / a[0] for a, b in pairs):.2f}x as fast as a scalar deal.II "
          f"({our_s:.2f} s, {peer_s:.2f} s; {our_mb:.0f} MB, {peer_mb:.0f} MB; "
          f"{summary['linear_iterations']} and {peer['iterations']} iterations)")
    return 0


if __name__ == "__main__":
    sys.exit(main())
