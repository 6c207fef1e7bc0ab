"""The model language: text in, a Model out."""
