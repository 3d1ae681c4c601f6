"""Repairs clipping, clicks and gaps. A detector says between which bounds each sample lies, and one solver fills in."""
