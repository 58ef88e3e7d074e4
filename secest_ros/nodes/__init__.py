"""Private: thin rclpy shells. Nothing else imports rclpy."""
