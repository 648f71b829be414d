"""A support vector machine on MFCC, PLP and LFPC (Vembu and Baumann, 2005): the forest's baseline."""
