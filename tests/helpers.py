"""Cases and readers that several tests share."""
import re

import h5py
import numpy as np
import scipy.sparse

SHAPES = {"line": (1, False), "triangle": (2, True), "quadrilateral": (2, False),
          "tetrahedron": (3, True), "hexahedron": (3, False)}


def box(shape, n, **more):
    dim, simplex = SHAPES[shape]
    return {"box": {"cells": [n] * dim, "simplex": simplex, **more}}


def manufactured(mesh, exact, order=1, conductivity="1", **more):
    """Diffusion whose source and boundary values come from its solution."""
    return {
        "mesh": mesh, "physics": "diffusion", "order": order,
        "parameters": {"exact": exact},
        "material": {"conductivity": conductivity,
                     "source": f"-div(({re.sub(r'(?<![a-z])u(?![a-z])', 'exact', conductivity)})*grad(exact))"},
        "boundaries": [{"where": "boundary", "value": "exact"}],
        "report": {"error": {"l2": "u - exact"}},
        "output": "none",
        "solver": {"ksp_rtol": 1e-12},
        **more,
    }


def read_matrix(path):
    """The first matrix in a file of PETSc's binary viewer."""
    data = path.read_bytes()
    index = ">i4" if np.frombuffer(data, ">i4", 1)[0] else ">i8"
    size = np.dtype(index).itemsize
    _, rows, columns, count = np.frombuffer(data, index, 4)
    lengths = np.frombuffer(data, index, rows, 4 * size)
    indices = np.frombuffer(data, index, count, (4 + rows) * size)
    values = np.frombuffer(data, ">f8", count, (4 + rows + count) * size)
    starts = np.concatenate([[0], np.cumsum(lengths)])
    return scipy.sparse.csr_matrix((values.astype(float), indices, starts), shape=(rows, columns))


def jacobian_errors(result):
    """The relative differences from finite differences that -snes_test_jacobian printed."""
    errors = [float(x) for x in re.findall(r"Jfd\|\|_F/\|\|J\|\|_F = ([^,]+),", result.out)]
    assert errors
    return errors


def assert_same_history(result, reference, tolerance=1e-7):
    """Both runs have completed with the same rows and frames, each once, and have left one solution.h5."""
    tables = [np.loadtxt(run.folder / "report.csv", delimiter=",", skiprows=1) for run in (result, reference)]
    assert result["status"] == "completed" and tables[0].shape == tables[1].shape
    assert np.all(abs(tables[0] - tables[1]) <= tolerance * abs(tables[1]).max(axis=0))
    assert sorted(path.name for path in result.folder.glob("solution*")) == ["solution.h5", "solution.xdmf"]
    frames, expected = result.frames()[2], reference.frames()[2]
    with h5py.File(result.folder / "solution.h5") as file:
        assert len(file["frames"]) == len(frames) == len(expected)
    for (time, fields, _), (expected_time, expected_fields, _) in zip(frames, expected):
        assert abs(time - expected_time) <= tolerance * expected_time
        for name, values in expected_fields.items():
            assert np.allclose(fields[name], values, rtol=0, atol=10 * tolerance * max(abs(values).max(), 1e-3)), name
