"""The worked solution of one model, part by part."""
