"""Files that hold tables: compressed text, workbooks, Parquet, NumPy, HDF5 and MATLAB."""
