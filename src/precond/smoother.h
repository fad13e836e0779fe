// The smoothers of ritz's multigrid. The usual one is Chebyshev's polynomial in D^-1 A, which needs only products with
// A and its diagonal D (Adams, Brezina, Hu and Tuminaro 2003). It damps the eigenvalues from a share of the largest up
// to that. On stretched cells, D is that of patch_smoother.h. Under strong advection, it is a damped incomplete
// factorisation.
#pragma once
#include "precond/difficulty.h"
#include "precond/level.h"

// What the choice depends on.
typedef struct {
  Difficulty difficulty;
  bool one_gap;      // the only step down is from order 2 to order 1
  bool within_block; // the cycle is that of a symmetric block in a block preconditioner
} SmootherNeeds;

// The eigenvalues to damp, from an estimate of the largest.
Spectrum SmootherInterval(PetscReal largest, bool robust);

// All of these are collective.
// Sets the default smoother, and its degree, for the PCMG with this prefix.
PetscErrorCode SmootherChoose(Options *options, const char *prefix, SmootherNeeds needs);
// Gives a level's KSP, if it is Chebyshev's, the interval of its present operator, unless the user has.
PetscErrorCode SmootherSetBounds(const Options *options, KSP smoother, bool symmetric, bool robust);
// Makes it use its operator's latest diagonal, with the bounds that it has.
PetscErrorCode SmootherRefresh(KSP smoother);
