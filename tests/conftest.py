import gc

from sizer.solve import template

# Building a linopy model makes millions of short-lived objects; sweeping for them rarely is faster.
gc.set_threshold(100_000, 20, 100)
# Many tests share a small site's structure, and building its matrix is most of their time.
template._KEPT = 40
