# The spoofer of nav2.launch.py: it drags the GPS east, once the robot is under way.
/**:
  ros__parameters:
    attacks:
      spoof: {topic: /fix, fields: [east], kind: ramp, value: 0.5, start: 45.0}
