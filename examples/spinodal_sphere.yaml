# Cahn-Hilliard on a sphere: dc/dt = div(grad mu), mu = c^3 - c - 0.002 div(grad c), along the surface.
#   mpirun -n 2 build/bin/ritz examples/spinodal_sphere.yaml
# The mixture keeps its mean, and separates into phases near c = -1 and 1.
# expect mean -0.2 0.005
# expect highest 1 0.15
mesh: {file: ../meshes/sphere.msh, refine: 2}
physics: cahn_hilliard
material: {free_energy: (c^2 - 1)^2/4, gradient_energy: 0.002}
initial: {c: -0.2 + 0.1*(random(1) - 0.5)}
time: {end: 0.5, scheme: bdf2, adaptive: true, tolerance: 3e-3}
report:
  energy: {integral: energy_density}
  mean: {mean: c}
  highest: {max: c}
output: {every: 10}
