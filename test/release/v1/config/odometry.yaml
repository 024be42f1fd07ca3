# A ground robot's pose and velocity.
#   ros2 launch apjsc_ros robot.launch.py params_file:=odometry.yaml
/**:
  ros__parameters:
    topic: /odom
    # The covariances are not listed, so they read NaN in the estimate. A filter's grow all the
    # time: if you need them, add '*.covariance' with a loose tolerance.
    fields: [pose.pose.position, pose.pose.orientation, twist.twist.linear, twist.twist.angular]
    # m, rad, m/s, rad/s. In a list, write every number with a decimal point.
    tolerance: [0.02, 0.02, 0.1, 0.1]
    policy: bounded
    # A parked robot sends one packet in this many seconds. The estimator stops after three.
    heartbeat: 1.0
