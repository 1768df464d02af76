# About twice the frame rate of sdf.yaml, for fewer matches. docs/performance.md says what it costs.
/**:
  ros__parameters:
    feature_pixels: 66000
    max_keypoints: 480
    superpixels: 100
