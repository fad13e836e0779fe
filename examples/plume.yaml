# A chimney in a sheared wind: du/dt - div(k grad u) + div(wind u) = source - decay u, with SUPG.
#   mpirun -n 2 build/bin/ritz examples/plume.yaml
# Until the plume reaches the outflow, the total is (1 - exp(-decay t))/decay.
# expect total 1.81269 0.002
mesh: {box: {cells: [80, 32], upper: [5, 2]}}
physics: diffusion
order: 2
stabilization: supg
material:
  conductivity: [[1e-3, 0], [0, 3e-3]]
  velocity: [0.5 + 0.5*y, 0.3*sin(3*x - 2*t)*sin(pi*y/2)]
  reaction: -0.1
  source: exp(-((x - 0.5)^2 + (y - 0.8)^2)/0.01)/(0.01*pi)
boundaries:
  - {where: xmin, value: 0}
time: {end: 2, step: 0.025, scheme: bdf2}
report:
  total: {integral: u}
output: {every: 8}
