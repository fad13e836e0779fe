"""The five benchmark problems in DOLFINx 0.5, each with the fastest solver settings found.

usage: mpirun -n 2 /usr/bin/python3 peer_dolfinx.py NAME [MESH.xdmf] [PETSc options]
Prints one JSON line: unknowns, the result to compare, iteration counts, seconds by phase.
"""
import json
import logging
import sys
import time
from typing import Any

import petsc4py

petsc4py.init(sys.argv)
import numpy as np
import ufl
from dolfinx import fem, io, la, mesh
from mpi4py import MPI
from petsc4py import PETSc

logging.disable(logging.INFO)
COMM = MPI.COMM_WORLD
JIT = {"cffi_extra_compile_args": ["-O3", "-march=native", "-ffast-math"]}
BOOMER = {
    "pc_type": "hypre",
    "pc_hypre_boomeramg_strong_threshold": 0.25,
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_agg_nl": 1,
    "pc_hypre_boomeramg_no_CF": None,
}
GAMG = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 1000,
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_pc_type": "jacobi",
}
SCHWARZ = {
    "pc_type": "asm",
    "pc_asm_overlap": 8,
    "sub_pc_type": "lu",
    "sub_pc_factor_mat_ordering_type": "nd",
}
seconds = {"assemble": 0.0, "solve": 0.0}


def compile_form(form: Any) -> Any:
    return fem.form(form, jit_params=JIT)


def integrate(form: Any) -> Any:
    return COMM.allreduce(fem.assemble_scalar(compile_form(form)))


def measure(degree: int) -> Any:
    return ufl.dx(metadata={"quadrature_degree": degree})


def plane(space: Any, x0: float) -> Any:
    domain = space.mesh
    side = domain.topology.dim - 1
    facets = mesh.locate_entities_boundary(domain, side, lambda x: np.isclose(x[0], x0))
    return fem.locate_dofs_topological(space, side, facets)


def rigid_modes(space: Any) -> Any:
    modes = [la.create_petsc_vector(space.dofmap.index_map, 3) for _ in range(6)]
    x = space.tabulate_dof_coordinates()[: space.dofmap.index_map.size_local]
    for axis, unit in enumerate(np.eye(3)):
        modes[axis].array[:] = np.tile(unit, len(x))
        modes[axis + 3].array[:] = np.cross(unit, x).ravel()
    la.orthonormalize(modes)
    return PETSc.NullSpace().create(vectors=modes)


class Newton:
    """SNES on a UFL residual; `defaults` yield to the command line."""

    def __init__(self, residual: Any, u: Any, bcs: Any, defaults: Any, modes: Any = None) -> None:
        self.u, self.bcs = u, bcs
        self.f = compile_form(residual)
        self.j = compile_form(ufl.derivative(residual, u))
        self.newton = self.krylov = 0
        options = PETSc.Options()
        for key, value in {"snes_rtol": 1e-8, "snes_stol": 0, **defaults}.items():
            if not options.hasName(key):
                options[key] = value
        matrix = fem.petsc.create_matrix(self.j)
        if modes:
            matrix.setNearNullSpace(modes)
        self.snes = PETSc.SNES().create(COMM)
        self.snes.setFunction(self.residual, fem.petsc.create_vector(self.f))
        self.snes.setJacobian(self.jacobian, matrix)
        self.snes.setFromOptions()

    def load(self, x: Any) -> None:
        x.copy(self.u.vector)
        self.u.x.scatter_forward()

    def residual(self, _: Any, x: Any, b: Any) -> None:
        self.load(x)
        with b.localForm() as local:
            local.set(0)
        fem.petsc.assemble_vector(b, self.f)
        if self.bcs and not self.on_boundary_values(x):
            fem.petsc.apply_lifting(b, [self.j], [self.bcs], [self.u.vector], -1.0)
        b.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
        fem.petsc.set_bc(b, self.bcs, self.u.vector, -1.0)

    def on_boundary_values(self, x: Any) -> Any:
        target = x.copy()
        fem.petsc.set_bc(target, self.bcs)
        return (target - x).norm() < 1e-14

    def jacobian(self, _: Any, x: Any, matrix: Any, __: Any) -> None:
        start = time.perf_counter()
        self.load(x)
        matrix.zeroEntries()
        fem.petsc.assemble_matrix(matrix, self.j, bcs=self.bcs)
        matrix.assemble()
        seconds["assemble"] += time.perf_counter() - start

    def solve(self) -> None:
        start, before = time.perf_counter(), seconds["assemble"]
        x = self.u.vector.copy()
        self.snes.solve(None, x)
        if self.snes.getConvergedReason() <= 0:
            sys.exit(f"not converged: {self.snes.getConvergedReason()}")
        self.load(x)
        self.newton += self.snes.getIterationNumber()
        self.krylov += self.snes.getLinearSolveIterations()
        seconds["solve"] += time.perf_counter() - start - (seconds["assemble"] - before)


LINEAR = {
    "snes_type": "ksponly",
    "ksp_type": "cg",
    "ksp_rtol": 1e-8,
    "ksp_norm_type": "unpreconditioned",
}


def read_mesh() -> Any:
    with io.XDMFFile(COMM, sys.argv[2], "r") as file:
        return file.read_mesh(mesh.GhostMode.none, name="Grid")


def cube(n: int) -> Any:
    return mesh.create_unit_cube(COMM, n, n, n, mesh.CellType.hexahedron, mesh.GhostMode.none)


def poisson() -> tuple[Newton, Any]:
    space = fem.FunctionSpace(read_mesh(), ("Lagrange", 1))
    u, v, dx = fem.Function(space), ufl.TestFunction(space), measure(1)
    bcs = [fem.dirichletbc(0.0, plane(space, 0), space)]
    solver = Newton((ufl.dot(ufl.grad(u), ufl.grad(v)) - v) * dx, u, bcs, {**LINEAR, **BOOMER})
    solver.solve()
    return solver, integrate(u * dx)


def nonlinear() -> tuple[Newton, Any]:
    space = fem.FunctionSpace(cube(48), ("Lagrange", 2))
    u, v, dx = fem.Function(space), ufl.TestFunction(space), measure(4)
    bcs = [fem.dirichletbc(0.0, plane(space, side), space) for side in (0, 1)]
    x = ufl.SpatialCoordinate(space.mesh)
    source = 40 * ufl.exp(-10 * ((x[0] - 0.4) ** 2 + (x[1] - 0.5) ** 2 + (x[2] - 0.6) ** 2))
    residual = ((1 + u**2) * ufl.dot(ufl.grad(u), ufl.grad(v)) - source * v) * dx
    defaults: dict[str, Any] = {"snes_ksp_ew": None, "ksp_pc_side": "right", "snes_lag_preconditioner": -2}
    solver = Newton(residual, u, bcs, {**defaults, **BOOMER})
    solver.solve()
    return solver, integrate(u * dx)


def elasticity() -> tuple[Newton, Any]:
    space = fem.VectorFunctionSpace(read_mesh(), ("Lagrange", 2))
    u, v, dx = fem.Function(space), ufl.TestFunction(space), measure(2)
    mu, lam = 1000 / 2.6, 1000 * 0.3 / (1.3 * 0.4)
    stress = 2 * mu * ufl.sym(ufl.grad(u)) + lam * ufl.div(u) * ufl.Identity(3)
    bcs = [fem.dirichletbc(np.zeros(3), plane(space, 0), space)]
    residual = (ufl.inner(stress, ufl.grad(v)) + v[2]) * dx
    defaults: dict[str, Any] = {**LINEAR, **GAMG, "mg_levels_ksp_max_it": 1, "pc_gamg_esteig_ksp_type": "cg"}
    solver = Newton(residual, u, bcs, defaults, rigid_modes(space))
    solver.solve()
    return solver, integrate(u[2] * dx)


def twist() -> tuple[Newton, Any]:
    space = fem.VectorFunctionSpace(cube(16), ("Lagrange", 2))
    u, v, dx = fem.Function(space), ufl.TestFunction(space), measure(4)
    mu, lam = 10 / 2.6, 10 * 0.3 / (1.3 * 0.4)
    f = ufl.Identity(3) + ufl.grad(u)
    log_j = ufl.ln(ufl.det(f))
    energy = (mu / 2 * (ufl.inner(f, f) - 3) - mu * log_j + lam / 2 * log_j**2) * dx
    turned = fem.Function(space)
    bcs = [
        fem.dirichletbc(np.zeros(3), plane(space, 0), space),
        fem.dirichletbc(turned, plane(space, 1)),
    ]
    defaults: dict[str, Any] = {
        "snes_ksp_ew": None, "snes_ksp_ew_rtol0": 1e-3, "snes_ksp_ew_rtolmax": 1e-2,
        "snes_linesearch_type": "basic", "ksp_type": "cg",
        "ksp_norm_type": "unpreconditioned", "snes_lag_preconditioner": -2,
        "snes_lag_preconditioner_persists": True, **GAMG}
    solver = Newton(ufl.derivative(energy, u, v), u, bcs, defaults, rigid_modes(space))
    for step in range(1, 5):
        cos, sin = np.cos(np.pi / 12 * step), np.sin(np.pi / 12 * step)
        turned.interpolate(lambda x: (0 * x[0],
                                      (cos - 1) * (x[1] - 0.5) - sin * (x[2] - 0.5),
                                      sin * (x[1] - 0.5) + (cos - 1) * (x[2] - 0.5)))
        solver.solve()
    return solver, integrate(energy)


def spinodal() -> tuple[Newton, Any]:
    domain = mesh.create_rectangle(COMM, [(0, 0), (200, 200)], (256, 256),
                                   mesh.CellType.quadrilateral, mesh.GhostMode.none)
    q1 = ufl.FiniteElement("Lagrange", domain.ufl_cell(), 1)
    space = fem.FunctionSpace(domain, q1 * q1)
    u, old, dx = fem.Function(space), fem.Function(space), measure(3)
    u.sub(0).interpolate(lambda x: 0.5 + 0.01 * (
        np.cos(0.105 * x[0]) * np.cos(0.11 * x[1])
        + (np.cos(0.13 * x[0]) * np.cos(0.087 * x[1])) ** 2
        + np.cos(0.025 * x[0] - 0.15 * x[1]) * np.cos(0.07 * x[0] - 0.02 * x[1])))
    u.x.scatter_forward()
    (c, mu), (v, w) = ufl.split(u), ufl.TestFunctions(space)
    c = ufl.variable(c)
    f = 5 * (c - 0.3) ** 2 * (0.7 - c) ** 2
    residual = ((c - old[0]) / 0.25 * v + 5 * ufl.dot(ufl.grad(mu), ufl.grad(v))
                + (mu - ufl.diff(f, c)) * w - 2 * ufl.dot(ufl.grad(c), ufl.grad(w))) * dx
    defaults: dict[str, Any] = {
        **SCHWARZ, "ksp_type": "gmres", "ksp_pc_side": "right", "snes_ksp_ew": None,
        "snes_linesearch_type": "basic", "snes_lag_preconditioner": 24,
        "snes_lag_preconditioner_persists": True, "snes_lag_jacobian": 3,
        "snes_lag_jacobian_persists": True}
    solver = Newton(residual, u, [], defaults)
    for _ in range(80):
        old.x.array[:] = u.x.array
        solver.solve()
    return solver, integrate((f + ufl.dot(ufl.grad(c), ufl.grad(c))) * dx)


def main() -> None:
    start = time.perf_counter()
    problems = {p.__name__: p for p in (poisson, nonlinear, elasticity, twist, spinodal)}
    solver, result = problems[sys.argv[1]]()
    seconds["total"] = time.perf_counter() - start
    if COMM.rank == 0:
        print(json.dumps({"unknowns": solver.u.vector.size, "result": result,
                          "newton": solver.newton, "krylov": solver.krylov,
                          "seconds": {k: round(s, 2) for k, s in seconds.items()}}))


main()
