"""Estimates against references."""
