"""The file formats of bags. Each reader streams, and salvages a file that was cut short."""
