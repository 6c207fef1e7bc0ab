"""Model -> Derivation: equilibria, linearisation, criteria and classification. It holds no prose."""
