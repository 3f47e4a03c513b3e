"""Landmark guidance: a start contour through the landmarks, and the likelihood inpainted up to it.

Left alone, the model meets a landmark with a speck around it. So the landmarks that lie off the image's own contour
are put into routes (`planner`), each of which leaves that contour and rejoins it where the way bends least (`costs`).
Along each route the curve follows a faint edge or an elastica (`completion`), and what it cuts off or takes in changes
sides (`splice`).

Within this package, positions are pixel positions times the pixel's width and height, so angles are true.
"""
