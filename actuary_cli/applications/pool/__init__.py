"""Claims-difference reinsurance: each year the reinsurer tops a collective's fund up to its minimum."""
