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
      fields: [pose.pose.position, pose.pose.orientation]
      tolerance: [0.02, 0.02]
      priority: 4.0  # when the budget binds, the battery's tolerance widens first
    battery:
      topic: /battery_state
      fields: [voltage, percentage]
      tolerance: [0.1, 0.01]
      heartbeat: 10.0
