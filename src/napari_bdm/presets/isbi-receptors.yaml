# After the receptors of the ISBI 2012 challenge (Chenouard et al., Nature Methods 11, 281).
# Its field, densities and SNRs are kept; the motion and the spots' size are our estimates.
#   Density: --set rules.0.rate_per_s=100, 500 or 1000, which is the number in a frame
#   SNR:     --set imaging.snr=1, 2, 4 or 7
version: 1
description: Receptors that switch between diffusion and runs, like those of the ISBI 2012 challenge.
acquisition: {frames: 100, interval_s: 0.05, shape: [512, 512], pixel_um: 0.1}

species:
  receptor:
    brownian: {kind: brownian, diffusion_um2_s: 0.05}  # Steps of 0.7 pixels on each axis.
    directed:  # Steps of 3 to 6 pixels.
      kind: directed
      speed_um_s: {kind: uniform, low: 6, high: 12}
      diffusion_um2_s: 0.05

rules:
  - {kind: birth, species: receptor, rate_per_s: 500, regimes: {brownian: 0.75, directed: 0.25}}
  - {kind: death, species: receptor, rate_per_particle_s: 1}  # A mean life of 20 frames.
  - {kind: switch, species: receptor, from: brownian, to: directed, rate_per_particle_s: 1}
  - {kind: switch, species: receptor, from: directed, to: brownian, rate_per_particle_s: 3}

imaging:
  snr: 4
  min_snr: 0  # Every particle counts, however dim.
  psf: {kind: gaussian, sigma_um: 0.15}
  background: {photons: 10}
  camera: {kind: ideal}
