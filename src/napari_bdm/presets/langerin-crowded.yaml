# Fitted with `napari-bdm calibrate --movie` to the first 100 frames of the real Langerin movie of
# Balsollier, Lavancier, Salamero and Kervrann, arXiv:2303.06951, as they publish it at
# github.com/balsollier-lisa/BDM-generator-for-bioimaging. None of its pixels are here: the regions
# stand in for the fit's map of spots, and a random glow for its background.
version: 1
description: A look-alike of the paper's real movie, with a few large vesicles among many dim ones.
acquisition: {frames: 100, interval_s: 0.14, shape: [282, 250], pixel_um: 0.16, depth_um: 1.79}

cell:  # Our own drawing, with the shape and area of the paper's cell.
  kind: polygon
  vertices_um: [
    [2.08, 17.28], [2.40, 19.84], [3.52, 21.60], [5.76, 22.72], [8.64, 23.52],
    [11.52, 24.96], [14.08, 27.20], [16.16, 30.24], [17.60, 33.76], [18.40, 37.12],
    [18.88, 39.68], [24.80, 39.68], [25.76, 36.96], [27.04, 33.60], [28.80, 30.24],
    [31.04, 27.04], [33.76, 24.64], [36.80, 23.04], [39.52, 21.44], [41.12, 19.20],
    [41.60, 16.16], [41.44, 12.48], [40.48, 8.64], [38.72, 5.28], [36.16, 2.72],
    [32.80, 1.28], [28.48, 0.64], [23.68, 0.64], [18.88, 0.64], [14.40, 0.64],
    [10.56, 1.28], [7.52, 3.20], [5.12, 6.08], [3.36, 9.60], [2.40, 13.44]]

regions:
  edge: {kind: rim, width_um: 2.5}
  centre: {kind: ellipse, center_um: [21.6, 18.5], radii_um: [6.5, 11], edge_um: 5}
  tip: {kind: ellipse, center_um: [21.6, 36], radii_um: [5, 5], edge_um: 3}

species:
  langerin:
    slow: {kind: confined, diffusion_um2_s: 0.0036, stiffness_per_s: 0.3}
    fast: {kind: brownian, diffusion_um2_s: 0.072}

traits:  # Large vesicles are brighter and slower.
  langerin:
    size: {kind: lognormal, median: 1, sigma: 0.8, max: 10.6, stratified: true}
    diffusion_exponent: -0.68

rules:
  - kind: birth
    species: langerin
    rate_per_s: 19.7
    regimes: {slow: 0.844, fast: 0.156}
    density: &density {kind: by_region, regions: {edge: 0.26, centre: 0.82, tip: 1}, elsewhere: 0.05}
  - {kind: death, rate_per_particle_s: 0.0314}

start: {kind: population, counts: {langerin/slow: 530, langerin/fast: 98}, density: *density}

imaging:
  psf: {kind: gaussian, sigma_um: 0.172, halo_share: 0.23, focal_depth_um: 0.5}
  emitters:
    langerin:
      photons: 760
      diameter_um: 0.14
      flicker: 0.34  # The fit has 0.25 and rare blinks, which no large vesicle shows.
      flicker_s: 0.29
  background: {photons: 0, cell_photons: 20, texture: 0.8, texture_um: 1.2, texture_s: 60}
  camera:  # The movie is a compressed video, so this mimics its noise and is no real camera.
    kind: ccd
    bit_depth: 8
    counts_per_electron: 0.2
    offset_counts: 0
    read_noise_electrons: 0
    noise_correlation_y: 0.65
    noise_correlation_x: 0.53
    correlation_decay: 0.64
