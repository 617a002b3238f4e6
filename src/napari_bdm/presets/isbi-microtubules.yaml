# After the microtubules of the ISBI 2012 challenge (Chenouard et al., Nature Methods 11, 281).
# Its field, densities and SNRs are kept; the motion and the spots' size are our estimates.
#   Density: --set rules.0.rate_per_s=60, 400 or 700, which is about the number in a frame
#   SNR:     --set imaging.snr=1, 2, 4 or 7
version: 1
description: Elongated tips that run straight, like the ISBI 2012 challenge's microtubules.
acquisition: {frames: 100, interval_s: 0.05, shape: [512, 512], pixel_um: 0.1}

regions:
  border: {kind: rim, width_um: 0.3}

species:
  tip:
    directed:  # Steps of 2 to 5 pixels.
      kind: directed
      speed_um_s: {kind: uniform, low: 4, high: 10}
      diffusion_um2_s: 0.005

rules:  # A tip that reaches the border is lost. With that, the mean life is 20 frames.
  - {kind: birth, species: tip, rate_per_s: 400}
  - kind: death
    species: tip
    rate_per_particle_s: {kind: by_region, regions: {border: 40}, elsewhere: 0.8}

imaging:
  snr: 4
  min_snr: 0  # Every particle counts, however dim.
  psf: {kind: gaussian, sigma_um: 0.15}
  emitters:
    tip: {length_um: 0.9}
  background: {photons: 10}
  camera: {kind: ideal}
