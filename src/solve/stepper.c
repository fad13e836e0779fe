#include "solve/stepper.h"

PetscErrorCode StepperCreate(Unknowns *u, Options *options, Stepper *s)
{
  static const StepperType *const types[] = {
      [EVOLUTION_STEADY] = &steady_stepper, [EVOLUTION_LOAD] = &load_stepper, [EVOLUTION_TIME] = &time_stepper};

  *s = (Stepper){.type = types[u->model->evolution], .unknowns = u, .options = options};
  s->solver = (Solver){.equations = &s->equations, .options = options, .prefix = ""};
  PetscCall(s->type->create(s));
  return SolverPlan(&s->solver);
}

PetscErrorCode StepperDestroy(Stepper *s)
{
  if (s->data) PetscCall(s->type->destroy(s));
  PetscCall(SolverDestroy(&s->solver));
  PetscCall(EquationsDestroy(&s->equations));
  return VecDestroy(&s->x);
}
