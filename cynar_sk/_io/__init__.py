"""From a file to recordings: bytes → table → roles of columns → clock → tracks."""
