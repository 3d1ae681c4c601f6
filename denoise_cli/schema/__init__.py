"""What goes into a run and what comes out: the settings, the findings and the report."""
