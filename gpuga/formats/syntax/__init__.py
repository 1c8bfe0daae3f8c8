"""The syntax layer: from bytes to rows of fields or nested values, without interpreting them."""
