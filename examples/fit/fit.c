// Finds the Young's modulus at which a cantilever bends as far as was measured. Every solve uses the same mesh.
//   mpicc fit.c $(pkg-config --cflags --libs ritz) -lm -o fit
//   mpirun -n 2 ./fit -measured 1.5
#include <ritz/ritz.h>

static const char *const cantilever = "mesh: {box: {cells: [40, 4], upper: [100, 5]}}\n"
                                      "physics: hyperelasticity\n"
                                      "plane: stress\n"
                                      "order: 2\n"
                                      "parameters: {E: 1000}\n"
                                      "material: {model: saint_venant_kirchhoff, young: E, poisson: 0}\n"
                                      "boundaries:\n"
                                      "  - {where: xmin, displacement: [0, 0]}\n"
                                      "  - {where: xmax, traction: [0, -0.02]}\n"
                                      "report: {sag: {mean: -u.y, where: xmax}}\n";

// In logarithms the sag is nearly linear in the modulus.
static PetscErrorCode Misfit(Ritz ritz, PetscReal log_modulus, PetscReal measured, PetscReal *misfit)
{
  PetscReal sag;

  PetscCall(RitzSetParameter(ritz, "E", PetscExpReal(log_modulus)));
  PetscCall(RitzSolve(ritz));
  PetscCall(RitzGetReport(ritz, "sag", &sag));
  *misfit = PetscLogReal(sag / measured);
  return PetscPrintf(PETSC_COMM_WORLD, "E = %-12.8g sag = %.8g\n", PetscExpReal(log_modulus), sag);
}

int main(int argc, char **argv)
{
  PetscReal measured = 1.5, guess = PetscLogReal(1000), slope = -1, misfit;
  RitzProgress progress;
  Ritz ritz;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-measured", &measured, NULL));
  PetscCall(RitzCreateFromString(PETSC_COMM_WORLD, cantilever, &ritz));
  PetscCall(Misfit(ritz, guess, measured, &misfit));
  for (int i = 0; PetscAbsReal(misfit) > 1e-7; i++) { // the secant method
    const PetscReal change = -misfit / slope, before = misfit;

    PetscCheck(i < 20, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "the fit does not settle");
    guess += change;
    PetscCall(Misfit(ritz, guess, measured, &misfit));
    slope = (misfit - before) / change;
  }
  PetscCall(RitzGetProgress(ritz, &progress));
  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD, "fitted E = %.8g on %d mesh\n", PetscExpReal(guess), (int)progress.meshes_made));
  PetscCall(RitzDestroy(&ritz));
  return PetscFinalize();
}
