"""The topics of a run, and the origins of its map and its clock."""

DATUM = (48.0, 11.0, 500.0)  # positions are east, north and up from here
EPOCH = 1_700_000_000  # the Unix time of a run's second 0

TRUTH, WHEELS, IMU, GNSS = '/truth', '/wheel/odometry', '/imu/data', '/fix'
LIDAR_POSE, LIDAR_ODOMETRY = '/lidar/pose', '/lidar/odometry'
