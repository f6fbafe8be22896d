"""Files of arrays: .npy, .npz, MATLAB and HDF5."""
