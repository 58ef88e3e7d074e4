"""Simulated ground robots, their faults and attacks, and what an estimate must do on them.

Only `commands` and `direct` touch secest_ros. The rest shares no code and no model with it.
"""
