"""Private: reading, writing and attacking bags, all without ROS."""
