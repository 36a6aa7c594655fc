"""Any table of stamped readings or prices; `reader` calls the rest in turn."""
