"""What the robot and its sensors do, and what those sensors can reveal."""
