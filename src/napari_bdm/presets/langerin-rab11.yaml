# The cell of Section 3.2 of Balsollier, Lavancier, Salamero and Kervrann, arXiv:2303.06951.
# Their figures are in pixels of 0.16 µm, with dz = σ dB. Here D = σ² / 2, in µm²/s.
version: 1
description: Langerin and Rab11 vesicles in an umbrella-shaped cell, as in the paper.
seed: 0
acquisition: {frames: 1199, interval_s: 0.14, shape: [283, 250], pixel_um: 0.16}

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

species:  # The quantiles are those of the authors' estimates for each real track.
  langerin:
    brownian:
      kind: brownian
      diffusion_um2_s:
        kind: quantiles
        levels: &levels [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1]
        values: [0.000128, 0.002304, 0.003968, 0.005376, 0.006784, 0.009216, 0.01216,
                 0.016, 0.021632, 0.036608, 0.05568, 0.099712, 0.151424]
    superdiffusive:
      kind: directed
      diffusion_um2_s:
        kind: quantiles
        levels: *levels
        values: [0.001024, 0.0032, 0.005504, 0.006784, 0.008704, 0.011136, 0.014464,
                 0.018048, 0.022016, 0.029312, 0.037888, 0.067968, 0.098432]
      speed_um_s:
        kind: quantiles
        levels: *levels
        values: [0.0144, 0.032, 0.0496, 0.0816, 0.1728, 0.224, 0.2544,
                 0.2944, 0.3504, 0.4544, 0.5504, 0.7424, 0.9792]
      direction:
        kind: radial
        center_um: [22.592, 15.52]
        deviation_deg:
          kind: histogram
          edges: [-15, 15, 45, 75, 105, 135, 165, 195, 225, 255, 285, 315, 345]
          counts: [14, 16, 3, 4, 4, 4, 12, 8, 2, 4, 3, 10]
    subdiffusive: {kind: confined, diffusion_um2_s: 0.002048, stiffness_per_s: 5.96}
  rab11:
    brownian:
      kind: brownian
      diffusion_um2_s:
        kind: quantiles
        levels: *levels
        values: [0.00128, 0.0064, 0.009984, 0.012928, 0.017152, 0.02048, 0.0256,
                 0.038016, 0.054784, 0.08192, 0.110592, 0.140672, 0.183936]
    superdiffusive:
      kind: directed
      diffusion_um2_s:
        kind: quantiles
        levels: *levels
        values: [0.006528, 0.013184, 0.014336, 0.015872, 0.017536, 0.020352, 0.020992,
                 0.022784, 0.027264, 0.029952, 0.032896, 0.057984, 0.066176]
      speed_um_s:
        kind: quantiles
        levels: *levels
        values: [0.0848, 0.1376, 0.1744, 0.2288, 0.2816, 0.312, 0.3376,
                 0.3968, 0.4496, 0.512, 0.5536, 0.7792, 0.8512]
      direction: {kind: uniform}
    subdiffusive: {kind: confined, diffusion_um2_s: 0.002048, stiffness_per_s: 7.41}

rules:
  # 747 and 501 births in 167.86 s, with the regimes in their observed proportions.
  - kind: birth
    species: langerin
    rate_per_s: 4.4501
    regimes: {brownian: 0.8072, superdiffusive: 0.1044, subdiffusive: 0.0884}
    colocalised: {partner: rab11, share: 0.07, sigma_um: 0.176}
  - kind: birth
    species: rab11
    rate_per_s: 2.9846
    regimes: {brownian: 0.784, superdiffusive: 0.048, subdiffusive: 0.168}
  - {kind: death, species: langerin, regime: brownian, rate_per_particle_s: 0.17}
  - {kind: death, species: langerin, regime: superdiffusive, rate_per_particle_s: 0.14}
  - {kind: death, species: langerin, regime: subdiffusive, rate_per_particle_s: 0.07}
  - {kind: death, species: rab11, regime: brownian, rate_per_particle_s: 0.21}
  - {kind: death, species: rab11, regime: superdiffusive, rate_per_particle_s: 0.25}
  - {kind: death, species: rab11, regime: subdiffusive, rate_per_particle_s: 0.08}
  # 15 and 1 transformations in 167.86 s.
  - kind: transformation
    species: langerin
    rate_per_s: 0.08936
    matrix: &matrix
      brownian: {superdiffusive: 0.25, subdiffusive: 0.75}
      superdiffusive: {brownian: 0.5, subdiffusive: 0.5}
      subdiffusive: {brownian: 1}
  - {kind: transformation, species: rab11, rate_per_s: 0.00596, matrix: *matrix}

start: {kind: population, counts: {langerin: 37, rab11: 23}}

imaging:  # Chosen by eye to look like the paper's real frame.
  psf: {kind: gaussian, sigma_um: 0.17, halo_share: 0.35, halo_ratio: 2.6}
  emitters:
    langerin: &vesicle
      photons: {kind: lognormal, median: 5500, sigma: 0.65}
      diameter_um: {kind: lognormal, median: 0.6, sigma: 0.45}
      size_exponent: 2  # The dye is on the membrane, so large vesicles are the bright ones.
    rab11: *vesicle
  background: {photons: 3, cell_photons: 14, texture: 0.7, texture_um: 0.5, texture_s: 20}
  camera: {kind: ccd}
