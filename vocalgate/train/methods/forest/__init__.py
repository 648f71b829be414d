"""A random forest on MFCCs (Lehner, Sonnleitner and Widmer, 2013)."""
