name: napari-bdm
display_name: BDM simulator
categories: [Dataset, Measurement, IO]

contributions:
  commands:
    - id: napari-bdm.simulate
      title: Simulate a movie
      python_name: napari_bdm.plugin.dock:SimulateEntry
    - id: napari-bdm.compare
      title: Compare trackers
      python_name: napari_bdm.plugin.dock:CompareEntry
    - id: napari-bdm.describe
      title: Describe tracks
      python_name: napari_bdm.plugin.dock:DescribeEntry
    - id: napari-bdm.calibrate
      title: Calibrate a scenario
      python_name: napari_bdm.plugin.dock:CalibrateEntry
    - id: napari-bdm.track
      title: Track a movie
      python_name: napari_bdm.plugin.dock:TrackEntry
    - id: napari-bdm.dataset
      title: Make a dataset
      python_name: napari_bdm.plugin.dock:DatasetEntry
    - id: napari-bdm.read
      title: Open a saved run, a scenario or tracks
      python_name: napari_bdm.plugin.io.readers:get_reader
    - id: napari-bdm.read_as
      title: Read tracks as…
      python_name: napari_bdm.plugin.io.track_files:ask_about_selection
    - id: napari-bdm.write_tracks
      title: Save tracks
      python_name: napari_bdm.plugin.io.track_files:write_tracks_layer
    - id: napari-bdm.write_trackmate
      title: Save tracks for TrackMate
      python_name: napari_bdm.plugin.io.track_files:write_trackmate_layer
    - id: napari-bdm.write_movie
      title: Save a movie or its labels
      python_name: napari_bdm.plugin.io.movie_writer:write_movie_layers
    - id: napari-bdm.write_run
      title: Save a simulated run
      python_name: napari_bdm.plugin.io.run_writers:write_run_layers
    - id: napari-bdm.export_run
      title: Save a simulated run in one format
      python_name: napari_bdm.plugin.io.run_writers:export_run_layers
    - id: napari-bdm.sample_langerin_rab11
      title: Langerin and Rab11
      python_name: napari_bdm.plugin.io.sample_data:langerin_rab11
    - id: napari-bdm.sample_langerin_crowded
      title: Langerin, crowded
      python_name: napari_bdm.plugin.io.sample_data:langerin_crowded
    - id: napari-bdm.sample_anomalous
      title: Anomalous diffusion
      python_name: napari_bdm.plugin.io.sample_data:anomalous
    - id: napari-bdm.sample_brownian
      title: Brownian spots
      python_name: napari_bdm.plugin.io.sample_data:brownian
    - id: napari-bdm.sample_cell_3d
      title: A cell in 3D
      python_name: napari_bdm.plugin.io.sample_data:cell_3d
    - id: napari-bdm.sample_clathrin_pits
      title: Clathrin-coated pits
      python_name: napari_bdm.plugin.io.sample_data:clathrin_pits
    - id: napari-bdm.sample_clusters
      title: Clusters
      python_name: napari_bdm.plugin.io.sample_data:clusters
    - id: napari-bdm.sample_colocalised_pairs
      title: Colocalised pairs
      python_name: napari_bdm.plugin.io.sample_data:colocalised_pairs
    - id: napari-bdm.sample_competition
      title: Competition
      python_name: napari_bdm.plugin.io.sample_data:competition
    - id: napari-bdm.sample_endosomes
      title: Endosomes
      python_name: napari_bdm.plugin.io.sample_data:endosomes
    - id: napari-bdm.sample_exocytosis
      title: Exocytosis
      python_name: napari_bdm.plugin.io.sample_data:exocytosis
    - id: napari-bdm.sample_filaments
      title: Transport on filaments
      python_name: napari_bdm.plugin.io.sample_data:filaments
    - id: napari-bdm.sample_isbi_microtubules
      title: ISBI-like microtubules
      python_name: napari_bdm.plugin.io.sample_data:isbi_microtubules
    - id: napari-bdm.sample_isbi_receptors
      title: ISBI-like receptors
      python_name: napari_bdm.plugin.io.sample_data:isbi_receptors
    - id: napari-bdm.sample_isbi_vesicles
      title: ISBI-like vesicles
      python_name: napari_bdm.plugin.io.sample_data:isbi_vesicles
    - id: napari-bdm.sample_isbi_viruses
      title: ISBI-like viruses (3D)
      python_name: napari_bdm.plugin.io.sample_data:isbi_viruses
    - id: napari-bdm.sample_microtubule_tips
      title: Microtubule tips
      python_name: napari_bdm.plugin.io.sample_data:microtubule_tips
    - id: napari-bdm.sample_single_molecule
      title: Single molecules
      python_name: napari_bdm.plugin.io.sample_data:single_molecule
    - id: napari-bdm.sample_zones
      title: Zones
      python_name: napari_bdm.plugin.io.sample_data:zones

  widgets:
    - {command: napari-bdm.simulate, display_name: Simulate}
    - {command: napari-bdm.compare, display_name: Compare}
    - {command: napari-bdm.describe, display_name: Describe}
    - {command: napari-bdm.calibrate, display_name: Calibrate}
    - {command: napari-bdm.track, display_name: Track}
    - {command: napari-bdm.dataset, display_name: Dataset}

  menus:
    napari/layers/data:
      - command: napari-bdm.read_as
    napari/layers/track:
      - command: napari-bdm.track

  readers:
    - command: napari-bdm.read
      accepts_directories: true
      # napari goes by these patterns alone, so a bare *.gz would claim images such as .nii.gz.
      filename_patterns: [
        "*.yaml", "*.yml", "*run.json", "*movie.*.tif", "*labels.*.tif",
        "*.csv", "*.tsv", "*.txt", "*.dat", "*.xml", "*.mat", "*.mdf", "*.geff", "*.zarr",
        "*.xlsx", "*.xlsm", "*.xls", "*.ods", "*.parquet", "*.h5", "*.hdf5", "*.zip",
        "*.[ct]sv.[gx]z", "*.txt.[gx]z", "*.dat.[gx]z", "*.xml.[gx]z", "*.mdf.[gx]z",
        "*.[ct]sv.bz2", "*.txt.bz2", "*.dat.bz2", "*.xml.bz2", "*.mdf.bz2"]

  writers:
    - command: napari-bdm.write_tracks
      display_name: Tracks as CSV, ISBI XML or GEFF
      layer_types: [tracks]
      filename_extensions: [.csv, .xml, .geff]
    - command: napari-bdm.write_trackmate
      display_name: TrackMate XML
      layer_types: [tracks]
      filename_extensions: [.xml]
    - command: napari-bdm.write_movie
      display_name: OME-TIFF, ImageJ hyperstack or OME-Zarr
      # Two types make it less specific than napari's own writer, which so keeps plain .tif.
      layer_types: [image*, labels*]
      filename_extensions: [.ome.tif, .ome.tiff, .imagej.tif, .tif, .tiff, .ome.zarr, .zarr]
    - command: napari-bdm.export_run
      display_name: The simulated run as a preview, Cell Tracking Challenge or OME-Zarr with labels
      layer_types: [image+, labels*, vectors*, points*, tracks*, shapes*, surface*]
      filename_extensions: [.mp4, .gif, .ctc, .ome.zarr, .zarr]
    - command: napari-bdm.write_run
      display_name: The simulated run, as a folder
      layer_types: [image*, labels*, vectors*, points*, tracks*, shapes*, surface*]

  sample_data:
    - key: langerin-rab11
      display_name: Langerin and Rab11
      command: napari-bdm.sample_langerin_rab11
    - key: anomalous
      display_name: Anomalous diffusion
      command: napari-bdm.sample_anomalous
    - key: brownian
      display_name: Brownian spots
      command: napari-bdm.sample_brownian
    - key: cell-3d
      display_name: A cell in 3D
      command: napari-bdm.sample_cell_3d
    - key: clathrin-pits
      display_name: Clathrin-coated pits
      command: napari-bdm.sample_clathrin_pits
    - key: clusters
      display_name: Clusters
      command: napari-bdm.sample_clusters
    - key: colocalised-pairs
      display_name: Colocalised pairs
      command: napari-bdm.sample_colocalised_pairs
    - key: competition
      display_name: Competition
      command: napari-bdm.sample_competition
    - key: endosomes
      display_name: Endosomes
      command: napari-bdm.sample_endosomes
    - key: exocytosis
      display_name: Exocytosis
      command: napari-bdm.sample_exocytosis
    - key: filaments
      display_name: Transport on filaments
      command: napari-bdm.sample_filaments
    - key: isbi-microtubules
      display_name: ISBI-like microtubules
      command: napari-bdm.sample_isbi_microtubules
    - key: isbi-receptors
      display_name: ISBI-like receptors
      command: napari-bdm.sample_isbi_receptors
    - key: isbi-vesicles
      display_name: ISBI-like vesicles
      command: napari-bdm.sample_isbi_vesicles
    - key: isbi-viruses
      display_name: ISBI-like viruses (3D)
      command: napari-bdm.sample_isbi_viruses
    - key: langerin-crowded
      display_name: Langerin, crowded
      command: napari-bdm.sample_langerin_crowded
    - key: microtubule-tips
      display_name: Microtubule tips
      command: napari-bdm.sample_microtubule_tips
    - key: single-molecule
      display_name: Single molecules
      command: napari-bdm.sample_single_molecule
    - key: zones
      display_name: Zones
      command: napari-bdm.sample_zones
