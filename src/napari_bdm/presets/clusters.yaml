# Pair interactions (Example 4 of the paper). Strength / D is an energy in units of kT.
version: 1
description: Receptors that attract each other and gather into clusters.
acquisition: {frames: 200, interval_s: 0.2, shape: [160, 224], pixel_um: 0.1}
cell: {kind: ellipse}

species:
  receptor:
    brownian: {kind: brownian, diffusion_um2_s: 0.05}

interactions:  # They add up: a well 2.4 kT deep, around a soft core.
  - {kind: attraction, between: [receptor, receptor], range_um: 1.2, strength_um2_s: 0.12}
  - {kind: repulsion, between: [receptor, receptor], range_um: 0.6, strength_um2_s: 0.5}

start: {kind: population, counts: {receptor: 150}}  # Spread evenly, so that you see them gather.

imaging:
  psf: {kind: gaussian, sigma_um: 0.13}
  emitters:
    receptor: {photons: 800}
