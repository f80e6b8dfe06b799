"""Arrays in, arrays out. Nothing here knows a store, a clock or the config."""
