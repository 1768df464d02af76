# About twice the frame rate of sdf.yaml, for fewer matches. docs/performance.md says what it costs.
/**:
  ros__parameters:
    feature_pixels: 60000
    max_keypoints: 440
    superpixels: 100
