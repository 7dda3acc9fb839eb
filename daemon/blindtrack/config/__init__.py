"""The station's TOML file, checked and turned into the plain values that the other rooms take."""
