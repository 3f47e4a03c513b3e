"""Marching along straight rays over an image. Points and headings are (x, y) in pixels."""

from cvel_app.kernels.arrays import BytePlane, Matrix, Plane
from cvel_app.kernels.jit import kernel


@kernel
def march(
    classes: BytePlane, wall: int, off_image: int, centres: Matrix, steps: Matrix, stops: BytePlane, counts: Matrix
) -> None:
    """From each centre, repeat each of the `steps` until a class of `wall` or above.

    `stops` and `counts` are (centres, steps): that class, or `off_image`, and the number of steps to it.
    """
    rows, columns = classes.shape
    for centre in range(len(centres)):
        for ray in range(len(steps)):
            count, met = 0, 0
            last_x, last_y = int(centres[centre, 0] + 0.5), int(centres[centre, 1] + 0.5)
            while met < wall:
                count += 1
                x = int(centres[centre, 0] + count * steps[ray, 0] + 1.5) - 1
                y = int(centres[centre, 1] + count * steps[ray, 1] + 1.5) - 1
                if x < 0 or y < 0 or x >= columns or y >= rows:
                    met = off_image
                elif classes[last_y, x] == wall and classes[y, last_x] == wall:  # no slipping through a diagonal wall
                    met = wall
                else:
                    met = classes[y, x]
                last_x, last_y = x, y
            stops[centre, ray], counts[centre, ray] = met, count


@kernel
def sample_rays(image: Plane, starts: Matrix, steps: Matrix, profiles: Plane) -> None:
    """Fill (rays, samples) with the image, interpolated bilinearly, at each ray's start and after each of its steps.

    Samples off the image keep their values.
    """
    rows, columns = image.shape
    for ray in range(len(starts)):
        for n in range(profiles.shape[1]):
            x, y = starts[ray, 0] + n * steps[ray, 0], starts[ray, 1] + n * steps[ray, 1]
            if 0 <= y < rows - 1 and 0 <= x < columns - 1:
                row, column = int(y), int(x)
                upper = image[row, column] + (x - column) * (image[row, column + 1] - image[row, column])
                lower = image[row + 1, column] + (x - column) * (image[row + 1, column + 1] - image[row + 1, column])
                profiles[ray, n] = upper + (y - row) * (lower - upper)
