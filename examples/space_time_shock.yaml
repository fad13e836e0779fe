# Burgers' equation on a mesh of (x, t). A ramp steepens into a shock at t = 0.4, which then moves at speed 1/2.
#   mpirun -n 2 build/bin/ritz examples/space_time_shock.yaml
# expect behind 1 0.01
# expect ahead 0 0.01
# expect total_at_end 0.7 1e-4
mesh: {box: {cells: [60, 60], simplex: true}}
physics: system
method: dg
space_time: true
order: 0
dg: {wave_speed: abs(q)}
fields: {q: {}}
equations: {q: {storage: q, flux: [q^2/2]}}
boundaries:
  - {where: xmin, value: {q: 1}}
  - {where: xmax, outflow: true}
initial: {q: "max(0, 1 - x/0.4)"}
report:
  behind: {value: q, at: [0.45, 0.9]}
  ahead: {value: q, at: [0.85, 0.9]}
  total_at_end: {integral: q, where: ymax}
