"""A builder per file: from a specification to a ``pm.Model``, and from parameters to levels."""
