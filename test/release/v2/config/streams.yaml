# Several topics on one radio, within a byte budget.
#   ros2 launch apjsc_ros robot.launch.py params_file:=streams.yaml udp.peer:=HOST:7311
/**:
  ros__parameters:
    link: udp
    # udp.key_file: ~/robot.key
    max_bytes_per_second: 2000  # headers included
    policy: bounded  # at the top level, a setting is the default of every stream

    streams: [pose, battery]
    pose:
      topic: /odom
      # A number that is not listed reads NaN in the estimate, which RViz rejects.
      fields: [pose.pose.position, pose.pose.orientation, twist.twist, '*.covariance']
      tolerance: [0.02m, 0.02rad, '0.5', 20%]  # in a list with units, quote a bare number
      priority: 4.0  # when the budget binds, the battery's tolerance widens first
    battery:
      topic: /battery_state
      fields: [voltage, percentage, '*']  # the most specific entry wins
      tolerance: [0.1, 0.01, 1.0]
      heartbeat: 10.0
