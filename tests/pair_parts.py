"""What the cases of all physics in the table of pairs.py share: meshes, steps and point sources."""
from itertools import product

import numpy as np
from pairs import EXPLICIT, FIRST_ORDER, SECOND_ORDER, STATIC

END, STEPS = 0.2, 10
AXES = "xyz"
TILT = np.array([[2, 1, 2], [-2, 2, 1]]) / 3  # the axes of the surface
BORE = 1  # the inner radius of a body of revolution
METHODS = {
    "continuous": {"method": "continuous"},
    "supg": {"stabilization": "supg"},
    "dg": {"method": "dg"},
    "relaxation": {"method": "dg", "dg": {"form": "displacement", "relaxation": 0.002}},
    "velocity_stress": {"method": "dg", "dg": {"form": "velocity_stress"}},
    "limiter": {"method": "dg", "dg": {"limiter": "minmod"}},
    "space_time": {"method": "dg", "space_time": True},
}


def level(row, levels):
    """The one of these levels that the row has, if any."""
    return next((name for name in levels.split() if name in row), None)


def dimension(row):
    return 1 if "1d" in row else 3 if "3d" in row else 2


def is_explicit(row):
    return bool(level(row, EXPLICIT))


def start_of(row):
    """The least x of the body."""
    return BORE if "axisymmetric" in row else 0


def girth(row, x):
    """The factor that turns a load per length into that on the whole ring through x."""
    return 2 * np.pi * x if "axisymmetric" in row else 1


def text(array):
    """An array of numbers or formulas, as one formula."""
    return f"[{', '.join(map(text, array))}]" if np.ndim(array) else f"({array})"


def stepping(row, halvings=0):
    if level(row, STATIC):
        return {} if "steady" in row else {"load": {"steps": 2, "arc_length": "arc_length" in row}}
    step = END / STEPS / 2**halvings
    time = {"end": END, "step": step, "scheme": level(row, f"{FIRST_ORDER} {SECOND_ORDER}"),
            "mass": "lumped" if "lumped" in row else "consistent"}
    control = {"adaptive": True, "max_step": step, "tolerance": 1e-3 / 8**halvings}
    return {"time": {**time, **control} if "adaptive" in row else time}


def grid(row, along):
    """The cells and the extent of a box of length 1, which is periodic in y if at all."""
    across = [3 if "periodic" in row else 1, 1][:dimension(row) - 1]
    return [along, *across], [1, *(count / 2 for count in across)]


def gauss(cells, upper, count):
    """The points and weights of Gauss's rule in each cell of a box."""
    points, weights = np.polynomial.legendre.leggauss(count)
    axes = [[((i + (1 + p) / 2) * size / n, w * size / n / 2) for i in range(n) for p, w in zip(points, weights)]
            for n, size in zip(cells, upper)]
    return [([float(p) for p, _ in pick], float(np.prod([w for _, w in pick]))) for pick in product(*axes)]


def point_sources(cells, upper, load, dipole, place=list):
    """Sources inside the last cells that do the same work as a load on xmax.

    A quadratic has w(1) = w(0.8) + 0.2 w'(0.9), and Gauss's rule integrates it over the face. `dipole` turns the
    formula of a load into that of its moment along x.
    """
    sources = []
    for point, weight in gauss(cells[1:], upper[1:], 2):
        value = f"{weight}*{load}"
        sources += [{"at": place([0.8, *point]), "value": value},
                    {"at": place([0.9, *point]), "moment": dipole(f"0.2*{value}")}]
    return sources


def gmsh_text(cells, upper, periodic):
    """A box as a Gmsh file, with the cells beyond x = 1/2 in the group `second`."""
    dim = len(cells)
    number = {index: k + 1 for k, index in enumerate(product(*(range(n + 1) for n in cells)))}
    corners = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
    names = [(dim, "first"), (dim, "second")] + [(dim - 1, a + end) for a in AXES[:dim] for end in ("min", "max")]

    def element(group, origin, axes):
        steps = np.eye(dim, dtype=int)[axes]
        nodes = [number[tuple(origin + np.array(corner[:len(axes)], int) @ steps)] for corner in corners[:2**len(axes)]]
        return [[15, 1, 3, 5][len(axes)], 2, group, group, *nodes]

    def section(name, lines):
        return f"${name}\n{len(lines)}\n" + "".join(" ".join(map(str, line)) + "\n" for line in lines) + f"$End{name}\n"

    elements = []
    for cell in map(np.array, product(*map(range, cells))):
        elements.append(element(1 + (2 * cell[0] >= cells[0]), cell, list(range(dim))))
        for axis, end in product(range(dim), (0, 1)):
            if cell[axis] == end * (cells[axis] - 1):
                others = [a for a in range(dim) if a != axis]
                elements.append(element(3 + 2 * axis + end, cell + end * np.eye(dim, dtype=int)[axis], others))
    mesh = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    mesh += section("PhysicalNames", [(d, k + 1, f'"{name}"') for k, (d, name) in enumerate(names)])
    mesh += section("Nodes", [(k, *(np.array(i) * upper / cells), *[0] * (3 - dim)) for i, k in number.items()])
    mesh += section("Elements", [(k + 1, *line) for k, line in enumerate(elements)])
    if periodic is None:
        return mesh
    links = [f"{k} {number[i[:periodic] + (0,) + i[periodic + 1:]]}\n" for i, k in number.items()
             if i[periodic] == cells[periodic]]
    return mesh + f"$Periodic\n1\n{dim - 1} {4 + 2 * periodic} {3 + 2 * periodic}\n{len(links)}\n" + "".join(links) \
        + "$EndPeriodic\n"


def mesh_of(row, cells, upper, folder, periodic_axis=1):
    periodic = periodic_axis if "periodic" in row else None
    mesh = {"box": {"cells": cells, "upper": upper, "periodic": [] if periodic is None else [AXES[periodic]]}}
    if "regions" in row:
        (folder / "layers.msh").write_text(gmsh_text(cells, upper, periodic))
        mesh = {"file": str(folder / "layers.msh"), "periodic": periodic is not None}
    return {**mesh, "map": [f"x + {BORE}", "y"]} if "axisymmetric" in row else mesh
