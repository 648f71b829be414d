"""Does one verb's work on many files. It prints nothing, and knows nothing of the command line.

``spec.Batch`` says what to do, and ``runner.run`` does it: ``plan`` works out what is left to do for each
input, ``workers`` run that as a ``task``, and ``outputs`` puts the files in place.

Only the thread that calls ``run`` touches the ledger. A task holds all that it needs and can be pickled, so
a thread and a Dask worker run the same code.
"""
