# A ground robot's pose and velocity.
#   ros2 launch apjsc_ros robot.launch.py params_file:=odometry.yaml
/**:
  ros__parameters:
    topic: /odom
    # A number that is not listed reads NaN in the estimate, which RViz rejects.
    fields:
      - pose.pose.position
      - pose.pose.orientation
      - twist.twist.linear
      - twist.twist.angular
      - '*.covariance'
    # m, rad, m/s, rad/s, and a share of each covariance. In a list with units, quote a bare number.
    tolerance: [0.02m, 0.02rad, '0.1', '0.1', 10%]
    policy: bounded
    # A parked robot sends one packet in this many seconds. The estimator stops after three.
    heartbeat: 1.0
