"""Private: reading, writing, replaying and learning from bags, all without ROS."""
