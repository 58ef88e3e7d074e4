"""The file formats of bags. Each reader streams, and salvages a file that was cut short.

rosbags' own readers yield nothing where metadata.yaml and the storage disagree on QoS, refuse a
file that was cut short or has one foreign channel, and keep a ROS 1 bag's whole index in memory.
"""
