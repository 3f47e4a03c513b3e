"""The parts of a head that trained nets find: fresh blood and the ventricles. docs/parts.md gives the method.

Each net looks at the whole head once, as `Slabs`, and gives evidence. The solver still draws every contour.
"""
