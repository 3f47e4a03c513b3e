"""What the values of a label map stand for."""

OUTSIDE = 0
BRAIN = 1  # for the `object` target, the object
CSF = 2  # and all else within the skull that is not brain, such as air or a calcification

HEAD_SEGMENTS = {BRAIN: "brain", CSF: "CSF"}
