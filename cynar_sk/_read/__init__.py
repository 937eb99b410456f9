"""From a file to recordings: bytes → tables → roles of columns → clock → tracks."""
