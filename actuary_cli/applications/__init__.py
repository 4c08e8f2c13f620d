"""Methods that stand on the layers below: retentions, reinsurance by groups, and pools."""
