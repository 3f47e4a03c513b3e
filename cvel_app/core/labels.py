"""What the values of a label map stand for."""

OUTSIDE = 0
BRAIN = 1  # for the `object` target, the object
CSF = 2  # and air or a calcification. In `Result.labels`, all of the cavity that is not brain
BLOOD = 3
VENTRICLES = 4
LESION = 5

STRUCTURES = {"brain": BRAIN, "blood": BLOOD, "ventricles": VENTRICLES, "other CSF": CSF, "lesion": LESION}
HEAD_SEGMENTS = {BRAIN: "brain", CSF: "CSF"}
