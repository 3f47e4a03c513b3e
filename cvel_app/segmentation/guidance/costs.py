"""The cost of a route: how much it bends, how long it is, what it crosses, and how much contour it replaces.

Costs are in squared radians. Lengths count relative to the object's size, so no cost depends on the resolution.
"""

from cvel_app.kernels.routes import Prices

PRICES = Prices(
    length=2.0,  # for each object size travelled
    corner=0.6,  # the reward for leaving where the contour turns away: a bite or a leak begins at a corner
    link=0.8,  # for each leg between landmarks, or one route would serve a row of breaks that are better mended apart
    through_wall=30.0,  # on top of the length, in bone
    wrong_side=10.0,  # on top of the length, across the contour from the route's landmarks
    from_a_guess=1.0,  # for leaving a contour that is itself no more than a guess
    replacing=0.2,  # times a logarithm: a leak's outline can be very long, and should still be cut
    dropping=1.5,  # for cutting away most of an object: the larger side of a neck is seldom the leak
    depths=2.0,  # a click far from the contour may reach this many times as far
    overreach=1.0,  # for each pixel beyond that reach
    other_loop=0.3,  # for rejoining another loop than the route left
    landmark=0.5,  # for each landmark on the contour that is replaced
    all_landmarks=1.5,  # the most for all of those
    clear=1.5,  # pixels from the contour at which a position is clearly on one side
    jitter=2.0,  # pixels sideways that a hand puts between two clicks
)
