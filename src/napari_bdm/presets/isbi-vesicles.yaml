# After the vesicles of the ISBI 2012 challenge (Chenouard et al., Nature Methods 11, 281).
# Its field, densities and SNRs are kept; the motion and the spots' size are our estimates.
#   Density: --set rules.0.rate_per_s=100, 500 or 1000, which is the number in a frame
#   SNR:     --set imaging.snr=1, 2, 4 or 7
version: 1
description: Diffusing vesicles, like those of the ISBI 2012 tracking challenge.
acquisition: {frames: 100, interval_s: 0.05, shape: [512, 512], pixel_um: 0.1}

species:
  vesicle:
    brownian: {kind: brownian, diffusion_um2_s: 0.4}  # Steps of 2 pixels on each axis.

rules:
  - {kind: birth, species: vesicle, rate_per_s: 500}
  - {kind: death, species: vesicle, rate_per_particle_s: 1}  # A mean life of 20 frames.

imaging:
  snr: 4
  min_snr: 0  # Every particle counts, however dim.
  psf: {kind: gaussian, sigma_um: 0.15}
  background: {photons: 10}
  camera: {kind: ideal}
