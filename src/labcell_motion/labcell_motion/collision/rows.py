"""Poses as rows of a table, for kernels: three axes, then the origin."""

from labcell_description.frames import Array
from labcell_motion.compiling import inner
from labcell_motion.kinematics.vectors import Vec

X, Y, Z, ORIGIN = 0, 3, 6, 9  # columns of a pose row


@inner
def read(table: Array, row: int, column: int) -> Vec:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inner
def write(table: Array, row: int, column: int, a: Vec) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = a


@inner
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@inner
def outward(poses: Array, row: int, a: Vec) -> Vec:
    """A direction given in a pose's own axes, in those of its parent."""
    return (
        poses[row, 0] * a[0] + poses[row, 3] * a[1] + poses[row, 6] * a[2],
        poses[row, 1] * a[0] + poses[row, 4] * a[1] + poses[row, 7] * a[2],
        poses[row, 2] * a[0] + poses[row, 5] * a[1] + poses[row, 8] * a[2],
    )


@inner
def inward(poses: Array, row: int, a: Vec) -> Vec:
    """The reverse of `outward`."""
    return (
        poses[row, 0] * a[0] + poses[row, 1] * a[1] + poses[row, 2] * a[2],
        poses[row, 3] * a[0] + poses[row, 4] * a[1] + poses[row, 5] * a[2],
        poses[row, 6] * a[0] + poses[row, 7] * a[1] + poses[row, 8] * a[2],
    )


@inner
def compose(parents: Array, parent: int, children: Array, row: int, out: Array) -> None:
    """Sets `out[row]` to the pose `children[row]`, taken out of the pose `parents[parent]`."""
    for column in range(0, 12, 3):
        write(out, row, column, outward(parents, parent, read(children, row, column)))
    for axis in range(9, 12):
        out[row, axis] += parents[parent, axis]
