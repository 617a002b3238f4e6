# Deaths by competition (Example 14 of the paper).
version: 1
description: Pits that die when they have close neighbours, and so end up evenly spaced.
acquisition: {frames: 200, interval_s: 0.2, shape: [160, 224], pixel_um: 0.1}
cell: {kind: ellipse}

species:
  pit:
    confined: {kind: confined, diffusion_um2_s: 0.005, stiffness_per_s: 2}

rules:
  - {kind: birth, species: pit, rate_per_s: 15}
  - kind: death
    species: pit
    # Alone, a pit lives for 20 s. Each neighbour within 1.2 µm adds 3 per second to its death rate.
    rate_per_particle_s: {kind: neighbours, within_um: 1.2, alone: 0.05, per_neighbour: 3}

start: {kind: population, burn_in_s: 10}  # From an empty cell, 10 s before the first frame.

imaging:
  psf: {kind: gaussian, sigma_um: 0.13}
  emitters:
    pit: {photons: 1000}
