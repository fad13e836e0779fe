#!/usr/bin/env python3
"""Run a case on more and more ranks, and tabulate each run's summary.json.

    scaling.py strong CASE.yaml --ranks 1,2,4,8 [ritz's options]
    scaling.py weak CASE.yaml --ranks 1,8,64 --cells 40,40,40 [ritz's options]

A weak study grows the case's box, which has --cells on the first number of ranks, to keep the cells on a rank.
Run it inside one allocation. RITZ names the program and LAUNCHER what starts it, such as "srun --mpi=pmix".
"""
import argparse
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

Summary = dict[str, Any]
COLUMNS = ["ranks", "unknowns", "iterations", "imbalance", "MB a rank", "mesh s", "solve s", "total s", "efficiency"]


def whole_numbers(text: str) -> list[int]:
    return [int(word) for word in text.split(",")]


def run(case: str, ranks: int, folder: Path, options: list[str]) -> Summary:
    command = [*shlex.split(os.environ.get("LAUNCHER", "mpirun")), "-n", str(ranks), os.environ.get("RITZ", "ritz"),
               case, "-output", str(folder), "-overwrite", *options]
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        sys.exit(f"failed: {shlex.join(command)}")
    summary: Summary = json.loads((folder / "summary.json").read_text())
    return summary


def cost(summary: Summary) -> float:
    """Core seconds an unknown, which perfect scaling of either kind keeps constant."""
    return float(summary["seconds"]["total"] * summary["ranks"] / summary["unknowns"])


def row(summary: Summary, first: Summary) -> list[str]:
    return [str(summary["ranks"]), str(summary["unknowns"]), str(summary["linear_iterations"]),
            f"{summary['partition']['imbalance']:.2f}", f"{summary['peak_memory_mb']:.0f}",
            *(f"{summary['seconds'][phase]:.2f}" for phase in ("mesh", "solve", "total")),
            f"{cost(first) / cost(summary):.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter,
                                     allow_abbrev=False)
    parser.add_argument("kind", choices=["strong", "weak"])
    parser.add_argument("case")
    parser.add_argument("--ranks", type=whole_numbers, required=True)
    parser.add_argument("--cells", type=whole_numbers)
    arguments, options = parser.parse_known_args()
    if (arguments.kind == "weak") != bool(arguments.cells):
        parser.error("--cells goes with a weak study, which needs it")
    print(*(f"{name:>11}" for name in COLUMNS))
    summaries: list[Summary] = []
    for ranks in arguments.ranks:
        size = []
        if arguments.cells:
            growth = (ranks / arguments.ranks[0]) ** (1 / len(arguments.cells))
            size = ["-set", f"mesh.box.cells={[round(n * growth) for n in arguments.cells]}"]
        summaries.append(run(arguments.case, ranks, Path(f"{arguments.kind}.{ranks}.out"), size + options))
        print(*(f"{entry:>11}" for entry in row(summaries[-1], summaries[0])), flush=True)


if __name__ == "__main__":
    main()
