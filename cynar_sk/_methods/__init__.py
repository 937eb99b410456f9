"""The outlines that call the stages."""
