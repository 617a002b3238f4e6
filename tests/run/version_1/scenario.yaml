version: 1
written_by: napari-bdm 0.1.0
description: ""
seed: 3
acquisition:
  frames: 2
  interval_s: 0.14
  shape: [8, 12]
  pixel_um: 0.16
  exposure_s: 0.0
  exposure_steps: 8
cell: {kind: box}
regions: {}
species:
  a:
    free: {kind: brownian, diffusion_um2_s: 0.05}
    slow: {kind: brownian, diffusion_um2_s: 0.005}
interactions: []
rules:
- kind: birth
  rate_per_s: 2.0
  species: a
  regimes: {free: 0.5, slow: 0.5}
  regimes_in: {}
- {kind: death, rate_per_particle_s: 0.5, choose_within_regime: false, species: a}
- {kind: switch, rate_per_particle_s: 2.0, choose_within_regime: false, species: a, from: free, to: slow}
start:
  kind: population
  counts: {a: 2}
  burn_in_s: 0.0
engine: {max_particles: 200000, max_jumps: 5000000}
imaging:
  emitters:
    a:
      photons: 1000.0
      snr: 20.0
      regime_brightness: {}
      diameter_um: 0.0
      size_exponent: 0.0
      length_um: 0.0
      bleach_rate_per_s: 0.0
      bleach_from_birth: true
      blink_off_per_s: 0.0
      blink_on_per_s: 0.0
      bleed_through: {}
  psf: {kind: gaussian, halo_share: 0.0, halo_ratio: 3.0, sigma_um: 0.2, axial_sigma_um: 0.35, focal_depth_um: 0.5}
  background: {photons: 10.0, cell_photons: 0.0, texture: 0.0, texture_um: 1.0, texture_s: 10.0, bleach_rate_per_s: 0.0,
    image_offset_counts: 0.0, image_photons_per_count: 1.0}
  camera: {kind: ccd, quantum_efficiency: 1.0, bit_depth: 16, counts_per_electron: 2.0, offset_counts: 100.0,
    read_noise_electrons: 2.0, dark_electrons_per_s: 0.0}
  channels: {}
  motion_blur: true
  drift:
    velocity_um_s: [0.0, 0.0]
    diffusion_um2_s: 0.0
  vignetting: 0.0
  min_snr: 0.5
  label_sigmas: 2.0
