# An incompressible rubber mount is pressed by a fifth and sheared. report.csv is its force-displacement curve.
#   mpirun -n 2 build/bin/ritz examples/rubber_mount.yaml
# expect volume_ratio 1 1e-7
mesh: {file: ../meshes/rubber_mount.msh}
physics: hyperelasticity
order: 2
material: {model: mooney_rivlin, c1: 0.4, c2: 0.1, incompressible: true}
boundaries:
  - {where: base, displacement: [0, 0, 0]}
  - {where: top, displacement: [8, 0, -6]}
load: {steps: 4}
report:
  travel: {mean: -u.z, where: top}
  vertical: {reaction: u.z, where: top}
  shear: {reaction: u.x, where: top}
  volume_ratio: {mean: J}
