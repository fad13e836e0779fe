#include "solve/stepper.h"

PetscErrorCode StepperCreate(Unknowns *u, Options *options, Stepper *s)
{
  *s = (Stepper){.type = &steady_stepper, .unknowns = u, .options = options};
  s->solver = (Solver){.options = options, .prefix = ""};
  PetscCall(s->type->create(s));
  s->solver.equations = &s->equations;
  return SolverPlan(&s->solver);
}

PetscErrorCode StepperDestroy(Stepper *s)
{
  if (s->data) PetscCall(s->type->destroy(s));
  PetscCall(SolverDestroy(&s->solver));
  PetscCall(EquationsDestroy(&s->equations));
  return VecDestroy(&s->x);
}
