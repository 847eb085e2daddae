"""The Fascicle panel. Its decisions are in `logic`, which needs no widget; every method is in the library."""
