"""The tables, figures and methods paragraph of a stored study, in each format."""
