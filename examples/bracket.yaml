# A bolted steel bracket carries 2 kN at its eye: div(stress) = 0. In N, mm and MPa.
#   mpirun -n 2 build/bin/ritz examples/bracket.yaml
# expect bolts_carry 2000 2
mesh: {file: ../meshes/bracket.msh}
physics: elasticity
order: 2
material: {young: 210e3, poisson: 0.3}
boundaries:
  - {where: bolts, displacement: [0, 0, 0]}
  - {where: wall, displacement: {normal: 0}}
  - {where: eye, traction: [0, 0, -2000/(2*pi*8*8)]}
report:
  sag: {mean: u.z, where: eye}
  corner_stress: {value: von_mises, at: [18, 25, 8], projection: lumped}
  bolts_carry: {reaction: u.z, where: bolts}
