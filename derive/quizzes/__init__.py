"""Spec + seed -> versions, keys and exports."""
