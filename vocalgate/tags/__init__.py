"""A library's verdicts: as rows, as lists, and as ``VOCALGATE_*`` fields in the files' own tags."""
