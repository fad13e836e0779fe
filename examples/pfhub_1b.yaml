# NIST's PFHub benchmark 1b: spinodal decomposition in a square with no flux through its sides.
# Published uploads give a free energy of 128 to 132 at t = 100, and of 73 to 74 at t = 1000.
#   mpirun -n 2 build/bin/ritz examples/pfhub_1b.yaml
# expect energy 73.5 3.6
mesh: {box: {cells: [80, 80], upper: [200, 200]}}
physics: cahn_hilliard
order: 2
material: {free_energy: 5*(c - 0.3)^2*(0.7 - c)^2, mobility: 5, gradient_energy: 2}
initial:
  c: 0.5 + 0.01*(cos(0.105*x)*cos(0.11*y) + (cos(0.13*x)*cos(0.087*y))^2
     + cos(0.025*x - 0.15*y)*cos(0.07*x - 0.02*y))
time: {end: 1000, scheme: bdf2, adaptive: true, tolerance: 3e-4}
report:
  energy: {integral: energy_density}
output: {times: [10, 30, 100, 300]}
