# Colocalised births and followers (Examples 11 and 5 of the paper).
version: 1
description: An adaptor that appears on a vesicle, rides with it, and drifts off when it vanishes.
acquisition: {frames: 200, interval_s: 0.1, shape: [160, 224], pixel_um: 0.1}
cell: {kind: ellipse}

species:
  vesicle:
    brownian: {kind: brownian, diffusion_um2_s: 0.05}
  adaptor:
    bound:
      kind: follower
      partner: vesicle
      diffusion_um2_s: 0.01
      tether_per_s: 5    # Keeps it within about √(D / tether) = 45 nm. With 0 it wanders off.
      when_alone: free   # Its regime once the vesicle has died.
    free: {kind: brownian, diffusion_um2_s: 0.3}

rules:
  - {kind: birth, species: vesicle, rate_per_s: 3}
  - {kind: death, species: vesicle, rate_per_particle_s: 0.1}
  - kind: birth
    species: adaptor
    regimes: {bound: 1}
    rate_per_s: 4
    colocalised: {partner: vesicle, sigma_um: 0.04, inherit: false}
  - {kind: death, species: adaptor, regime: bound, rate_per_particle_s: 0.1}
  - {kind: death, species: adaptor, regime: free, rate_per_particle_s: 0.5}

imaging:
  psf: {kind: gaussian, sigma_um: 0.13}
  emitters:
    vesicle: {photons: 1200}
    adaptor: {photons: 700}
