# A scenario to learn from. Lengths are in micrometres and times in seconds.
version: 1
description: A few bright, well-separated spots that diffuse. The one to learn from.
seed: 0                    # The same seed gives the same movie.

acquisition:
  frames: 100
  interval_s: 0.1
  shape: [200, 300]        # Rows, columns.
  pixel_um: 0.1

cell:                      # Its walls reflect. These keep the spots clear of the image's edge.
  kind: box
  low_um: [1, 1]           # y, x
  high_um: [19, 29]

species:
  spot:                    # A species has a channel, and one or more regimes of motion.
    brownian: {kind: brownian, diffusion_um2_s: 0.05}

rules:                     # 1.5 births a second and a mean life of 10 s keep about 15 alive.
  - {kind: birth, species: spot, rate_per_s: 1.5}
  - {kind: death, species: spot, rate_per_particle_s: 0.1}

start: {kind: steady_state}

imaging:
  psf: {kind: gaussian, sigma_um: 0.13}
  emitters:
    spot: {photons: 2000}  # From each particle in each frame.
  background: {photons: 10}
  camera: {kind: ccd}
