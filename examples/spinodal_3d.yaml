# A Flory-Huggins mixture in a periodic cube, with a mobility that vanishes in the pure phases.
#   mpirun -n 2 build/bin/ritz examples/spinodal_3d.yaml
# It separates towards the roots of log(c/(1 - c)) = 2.5 (2 c - 1), which are 0.145 and 0.855.
# expect mean 0.5 0.002
# expect highest 0.855 0.03
mesh: {box: {cells: [24, 24, 24], upper: [32, 32, 32], periodic: [x, y, z]}}
physics: cahn_hilliard
material:
  free_energy: c*log(c) + (1 - c)*log(1 - c) + 2.5*c*(1 - c)
  mobility: 4*c*(1 - c)
  gradient_energy: 1.5
initial: {c: 0.5 + 0.1*(random(7) - 0.5)}
time: {end: 80, scheme: bdf2, adaptive: true, tolerance: 3e-3}
report:
  mean: {mean: c}
  highest: {max: c}
output: {every: 10}
