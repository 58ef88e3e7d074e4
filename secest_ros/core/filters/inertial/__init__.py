"""The error-state filters of the inertial model."""
