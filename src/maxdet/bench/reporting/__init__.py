"""Tables, figures, claims and the report, from stored records alone."""
