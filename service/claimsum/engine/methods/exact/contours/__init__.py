"""Where the transform is sampled. `body` and `tails` choose a `contour` for each window of points."""
