"""Life reinsurance: values, Solvency II capital and treaties."""
