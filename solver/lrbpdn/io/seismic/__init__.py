"""Seismic volumes in SEG-Y and npz."""
