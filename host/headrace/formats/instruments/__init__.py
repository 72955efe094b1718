"""Files in the formats of instrument makers."""
