# The 20-cell line of the thesis (3.2.2), upright.
base: line20

world:
  vertical: true
