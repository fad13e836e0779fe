# Cahn-Hilliard in a periodic cube.
# expect result 5757.35921 0.006
mesh: {box: {cells: [n, n, n], upper: [100, 100, 100], periodic: [x, y, z]}}
physics: cahn_hilliard
parameters: {n: 64, k: 2*pi/100}
material: {free_energy: 5*(c - 0.3)^2*(0.7 - c)^2, mobility: 5, gradient_energy: 2}
initial: {c: 0.5 + 0.05*(cos(3*k*x)*cos(4*k*y) + cos(5*k*z)*cos(2*k*x + 3*k*y))}
time: {end: 10, step: 1}
report: {result: {integral: energy_density}}
output: none
