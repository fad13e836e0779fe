// A coarser box, whose cubes each join two of the finer one's along some axes. They are the axes along which the cubes
// are narrowest, where the coupling is strong and a point smoother works (Trottenberg, Oosterlee and Schueller,
// Multigrid, 5.1). Of an odd number of cubes, the widest stays single. Simplices too get cubes as their parents.
#pragma once
#include "mesh/parentage.h"

// Collective. The mesh must have a lattice, and no refinements; `finer` is the parentage that made it, or NULL. If no
// axis has cubes to join, `p` stays as zeros.
PetscErrorCode MeshCoarsenBox(const Mesh *fine, const Parentage *finer, Parentage *p);
