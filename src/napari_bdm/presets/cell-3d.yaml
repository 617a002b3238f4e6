# Three numbers in shape make the movie a stack, and the whole model 3D. Points are [z, y, x].
version: 1
description: Endosomes in an ellipsoidal cell, filmed as z-stacks.
acquisition: {frames: 60, interval_s: 0.3, shape: [24, 112, 144], pixel_um: 0.12, slice_um: 0.3}
cell: {kind: ellipse, radii_um: [2.8, 6, 8]}

species:
  endosome:
    brownian: {kind: brownian, diffusion_um2_s: 0.04}
    superdiffusive: {kind: directed, diffusion_um2_s: 0.01, speed_um_s: 0.6, direction: {kind: radial}}
    subdiffusive: {kind: confined, diffusion_um2_s: 0.02, stiffness_per_s: 3}

rules:
  - kind: birth
    species: endosome
    regimes: {brownian: 0.5, superdiffusive: 0.25, subdiffusive: 0.25}
    rate_per_s: 4
  - {kind: death, species: endosome, rate_per_particle_s: 0.1}

imaging:
  psf: {kind: gaussian, sigma_um: 0.15, axial_sigma_um: 0.4}
  emitters:
    endosome: {photons: 4000}
