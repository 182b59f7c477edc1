import gc

# Building a linopy model makes millions of short-lived objects; sweeping for them rarely is faster.
gc.set_threshold(100_000, 20, 100)
