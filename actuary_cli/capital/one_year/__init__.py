"""The one-year measure: the fall in own funds over the coming year."""
