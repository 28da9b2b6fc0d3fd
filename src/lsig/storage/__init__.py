"""Files that lsig writes and reads again: arrays, tables and cached predictions."""
