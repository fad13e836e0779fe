# Turing spots from Schnakenberg's two reacting species, written as the user's own system.
#   mpirun -n 2 build/bin/ritz examples/turing.yaml
# Once the pattern is steady, the sum of the two equations makes the mean of a equal to 0.1 + 0.9.
# expect mean 1 0.005
mesh: {box: {cells: [48, 48], upper: [40, 40], periodic: [x, y]}}
physics: system
fields: {a: {}, b: {}}
equations:
  a: {storage: a, flux: -grad(a), source: 0.1 - a + a^2*b}
  b: {storage: b, flux: -20*grad(b), source: 0.9 - a^2*b}
initial: {a: 1 + 0.1*(random(1) - 0.5), b: 0.9}
time: {end: 100, scheme: bdf2, adaptive: true, tolerance: 3e-3}
report:
  mean: {mean: a}
  highest: {max: a}
output: {every: 10}
