"""The paper's experiments, on images that the project makes or that pydicom ships."""
