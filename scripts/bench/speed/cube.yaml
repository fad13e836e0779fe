# Order 2 with a varying coefficient. ../dealii solves the same problem.
# expect result 0.03729226457 1e-9
mesh: {box: {cells: [n, n, n]}}
physics: diffusion
order: 2
parameters: {n: 64}
material: {conductivity: 1/(0.05 + 2*(x^2 + y^2 + z^2)), source: 1}
boundaries:
  - {where: boundary, value: 0}
report:
  result: {integral: u}
output: none
