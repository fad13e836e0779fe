# The same at the default order.
# expect result 0.0372849427 1e-9
mesh: {box: {cells: [n, n, n]}}
physics: diffusion
order: 1
parameters: {n: 128}
material: {conductivity: 1/(0.05 + 2*(x^2 + y^2 + z^2)), source: 1}
boundaries:
  - {where: boundary, value: 0}
report:
  result: {integral: u}
output: none
