site_name: napari-bdm
site_description: Synthetic fluorescence movies with exact ground truth
use_directory_urls: false

theme:
  name: material
  font: false  # The site loads nothing from other hosts.
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey}
    - {media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey}
extra_css: [site.css]

plugins:
  - search:
      separator: '[\s\-_.,:=/()]+'  # So that "diffusion" finds diffusion_um2_s.
hooks: [scripts/site_hooks.py]
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Home: index.md
  - Tutorials:
      - first-movie.md
      - first-tracks.md
  - Make a movie:
      - widget.md
      - settings.md
      - presets.md
      - formats.md
  - Make it like mine:
      - Calibrate on a movie: calibrate.md
      - calibrate-tracks.md
      - describe.md
  - Choose a tracker:
      - Tune and track: tune.md
      - compare-trackers.md
      - Added spots: added-spots.md
      - measures.md
  - Make training data:
      - datasets.md
  - The model:
      - Particles and rules: model.md
      - accuracy.md
      - imaging.md
      - optics.md
  - Reference:
      - glossary.md
      - scenario.md
      - api.md
      - movie-files.md
      - track-files.md
      - figures.md
      - test-data.md
      - architecture.md
