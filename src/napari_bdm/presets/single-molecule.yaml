# Single-particle tracking PALM: a birth is the activation of a dye, and a death its bleaching.
version: 1
description: Single membrane proteins that blink and blur, on an EMCCD.
acquisition: {frames: 400, interval_s: 0.02, exposure_s: 0.02, shape: [128, 160], pixel_um: 0.107}
cell: {kind: ellipse}

species:
  protein:
    free: {kind: brownian, diffusion_um2_s: {kind: lognormal, median: 0.3, sigma: 0.4}}
    bound: {kind: confined, diffusion_um2_s: 0.02, stiffness_per_s: 15}

rules:
  - {kind: birth, species: protein, rate_per_s: 25, regimes: {free: 0.7, bound: 0.3}}
  - {kind: death, species: protein, rate_per_particle_s: 1}
  - {kind: switch, species: protein, from: free, to: bound, rate_per_particle_s: 0.6}
  - {kind: switch, species: protein, from: bound, to: free, rate_per_particle_s: 1.4}

imaging:
  psf: {kind: objective, wavelength_nm: 670, na: 1.2, refractive_index: 1.33}
  emitters:
    protein:
      photons: {kind: lognormal, median: 350, sigma: 0.3}
      blink_off_per_s: 3  # It shines for 17 frames on average,
      blink_on_per_s: 10  # and is dark for 5.
  background: {photons: 1, cell_photons: 3, texture: 0.2}
  vignetting: 0.3
  camera: {kind: emccd, quantum_efficiency: 0.9, em_gain: 200}
