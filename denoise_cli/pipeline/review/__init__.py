"""Finds the places that a user should check: where what was removed is least like the noise elsewhere.

`sound` and `signal` each reduce a run's input and result to a table of bounded size, and find the events in it.
`meter` ranks those and puts them in the report.
"""
