"""The validated sections of a protocol."""
