"""The levels in HU by which CVEL tells what a voxel holds, each named for what it decides.

Margins above or below a level that is measured on the scan stand with the step that uses them.
"""

# Darker than any tissue within the skull.
AIR_AMONG_STREAKS_HU = -700.0  # a streak is as dark only right beside its metal, and in no wide patch
SKIN_HU = -300.0  # between air and fat: a patient's silhouette lies above it
AIR_BELOW_HU = -200.0  # no fat is this dark
NO_CSF_BELOW_HU = -60.0  # fat, air or a streak, even where a picture's window shows CSF as black
AIR_CELL_BELOW_HU = -40.0  # a mastoid cell that its walls have brightened is still darker than CSF
FAT_BELOW_HU = -30.0  # below CSF on any scanner, and above fat

# Typical of a tissue. They stand in where a scan has lost its own values.
USUAL_FAT_HU = -100.0
USUAL_CSF_HU = 5.0
USUAL_BRAIN_HU = 30.0
USUAL_CLOT_HU = 65.0
BLACK_CSF_HU = -50.0  # for a picture's black where that may be CSF: as dark as fat, but only just
WHITE_BONE_HU = 250.0  # for a picture's white

# The range of brain.
STRIPPED_BRAIN_HU = (15.0, 48.0)  # its commonest level, from a newborn's to enhanced cortex; muscle and liver lie above
CLIPPED_BRAIN_HU = (18.0, 48.0)  # the same, where a picture's greys might pass for it
BRIGHTEST_CORTEX_HU = 70.0  # beside the skull, bone brightens cortex to this
INTRACRANIAL_HU = (0.0, 85.0)  # from CSF to brain that grazes the skull
DENSEST_BRAIN_HU = 90.0  # the commonest level on a slice that grazes the skull; marrow is denser
LESION_HU = (-20.0, 100.0)  # from CSF to fresh clot, noise included: beyond, a lesion is only more of the same

# Where bone begins. It depends on how much is averaged, and on what else may be as bright.
BONE_PIXEL_HU = 100.0  # a pixel: above all but the freshest clot
BONE_CELL_HU = 110.0  # a cell's mean: above clotted blood, and below all but paper-thin bone
WHITE_CLOT_HU = 130.0  # a window whose white lies lower may show blood as bone: a clot has 90, and the estimate errs
CALCIUM_HU = 140.0  # denser than any clot, and so no brain
HIGHEST_RIM_HU = 150.0  # the inner table is never traced higher, or thin bone would be let in
BONE_IN_PICTURE_HU = 200.0  # surely bone, where a window has cut the values off
BONE_AMONG_STREAKS_HU = 350.0  # few streaks are as bright, away from the metal
DENSEST_SINUS_HU = 460.0  # venous blood in an angiogram
SURE_BONE_HU = 500.0  # above a sinus that contrast has filled
SOLID_BONE_HU = 1000.0  # a cell with less is only partly bone

# Metal and its streaks.
STREAK_SWING_HU = (-20.0, 110.0)  # streaks swing past both CSF and clot
CALCIUM_AMONG_STREAKS_HU = 1500.0  # near their metal, streaks are as bright as bone
METAL_HU = 2500.0  # above the densest bone
SATURATED_METAL_HU = 2800.0  # metal that can streak a whole scan: near the 3071 at which 12-bit scanners clip

# What a scanner stores.
UNCLIPPED_HU = (-40.0, 150.0)  # a scan that does not reach fat below and bone above has been windowed
USUAL_OFFSETS_HU = (0.0, 1024.0, 1000.0)  # with no air to go by, no other scale can be told from an MRI's
STORED_HU = (-1024, 3071)  # the range of a 12-bit scanner
