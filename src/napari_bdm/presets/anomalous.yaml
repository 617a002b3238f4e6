# Fractional Brownian motion: the MSD on each axis is 2 K t^alpha.
version: 1
description: Hindered, free and persistent diffusion side by side.
acquisition: {frames: 200, interval_s: 0.1, shape: [192, 256], pixel_um: 0.1}

species:
  probe:  # The same K, so all three spread alike in the first second.
    subdiffusive: {kind: fractional, alpha: 0.4, diffusion_um2_s: 0.04}
    brownian: {kind: fractional, alpha: 1, diffusion_um2_s: 0.04}
    superdiffusive: {kind: fractional, alpha: 1.6, diffusion_um2_s: 0.04}

start:
  kind: population
  counts: {probe/subdiffusive: 12, probe/brownian: 12, probe/superdiffusive: 12}

imaging:
  psf: {kind: gaussian, sigma_um: 0.13}
  emitters:
    probe: {photons: 1200}
