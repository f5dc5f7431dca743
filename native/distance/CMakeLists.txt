# Edit distance kernels.
