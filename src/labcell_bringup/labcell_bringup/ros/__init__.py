"""The ROS side of this package: the only part that imports rclpy or messages."""
