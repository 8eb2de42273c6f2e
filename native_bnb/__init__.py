"""The search engine behind `mowcsp_ortools`: integer arrays in, integer arrays out.

This package is internal. Importing it does not import Numba, so small models never pay for that.
"""
