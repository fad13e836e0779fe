# A 15 W chip under a finned heat sink: -div(k grad u) = 0, with convection and radiation to air at 300 K.
#   mpirun -n 2 build/bin/ritz examples/heat_sink.yaml
# expect to_air 15 0.15
mesh: {file: ../meshes/heat_sink.msh, scale: 0.001}
physics: diffusion
order: 2
parameters: {loss: 25*(u - 300) + 0.8*5.67e-8*(u^4 - 300^4)}
regions: {aluminium: {conductivity: 205}, copper: {conductivity: 390}}
boundaries:
  - {where: chip, flux: 15/(pi*0.007^2)}
  - {where: air, flux: -loss}
report:
  hottest: {max: u}
  to_air: {integral: loss, where: air}
output: {fields: {heat_flux: -conductivity*grad(u)}}
