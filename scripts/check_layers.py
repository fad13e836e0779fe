"""Check that each folder of src/ includes only itself and the folders below it."""
import re
import sys
from pathlib import Path

LAYERS = ["app", "run", "solve", "output", "physics", "assembly", "space", "mesh", "element", "case", "expr", "base"]


def violations(source: Path) -> list[str]:
    own = LAYERS.index(source.parent.name)
    included = re.findall(r'#include "(\w+)/', source.read_text())
    return [f"{source}: includes {name}/, which is above it" for name in included if LAYERS.index(name) < own]


def main() -> int:
    root = Path(__file__).resolve().parent.parent / "src"
    found = [line for source in sorted(root.glob("*/*.[ch]")) for line in violations(source)]
    for line in found:
        print(line)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
