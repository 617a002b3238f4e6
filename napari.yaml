name: napari-bdm
display_name: BDM simulator
