# About twice the frame rate of sdf.yaml, for fewer planes and more wrong ones. docs/results.md says what it costs.
/**:
  ros__parameters:
    feature_pixels: 120000
    max_keypoints: 600
    superpixels: 100
    surface_pixels: 150000
