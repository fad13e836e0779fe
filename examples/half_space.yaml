# A buried force under 200 m of sediment. report.csv is the seismogram.
# No wave has reached the absorbing sides by 0.3 s, so the ground then still holds the whole impulse.
#   mpirun -n 2 build/bin/ritz examples/half_space.yaml -set time.end=1.5
# expect momentum -35449077 4000
mesh: {box: {cells: [60, 30], lower: [-1500, -1500], upper: [1500, 0]}}
physics: elasticity
method: dg
dg: {form: velocity_stress}
order: 3
parameters: {soft: y > -200, rho: "if(soft, 1800, 2500)"}
material: {young: "if(soft, 2e9, 2e10)", poisson: 0.25, density: rho}
boundaries:
  - {where: [xmin, xmax, ymin], absorbing: true}
sources:
  - {at: [10, -310], value: [0, -1e9*exp(-((t - 0.08)/0.02)^2)]}
time: {end: 0.3, scheme: rk4}
report:
  above: {value: v.y, at: [0, 0]}
  aside: {value: v.y, at: [600, 0]}
  momentum: {integral: rho*v.y}
output: {every: 50}
