"""Seismic data: the transforms that give it low rank, and the completion of whole volumes."""
