"""Landmark guidance: a start contour through the landmarks, and a map of where to distrust the image.

Left alone, the model meets a landmark with a speck around it. So the landmarks that lie off the image's own contour
are put into routes (`planner`), each of which leaves that contour and rejoins it where the way bends least (`costs`).
A curve is drawn along each route (`splines`), and what it cuts off or takes in changes sides (`splice`).

Within this package, positions are pixel positions times the pixel's width and height, so angles are true.
"""
