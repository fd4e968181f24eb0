"""Fadıl and Urazel's published figures, and ours beside them."""
