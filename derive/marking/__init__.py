"""Hand work + Derivation -> marks."""
