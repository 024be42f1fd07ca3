# Planned from robot. After an edit: apjsc replay RECORDING --params-file FILE
/**:
  ros__parameters:
    link: udp
    # As it stands, both ends run on one machine. For two, run apjsc keygen robot.key,
    # copy the key to both, and uncomment these:
    # udp.peer: base.example:7311
    # udp.listen: 0.0.0.0:7311
    # udp.key_file: robot.key
    max_bytes_per_second: 3000.0  # headers included; 0.0 is no limit
    # The link that was planned for. Only replay and the relay read this.
    preset: "lte"

    streams: ["description", "gyro", "joints", "mode", "plan"]

    # /camera is left out: images

    # std_msgs/msg/String, 27 B/s; latched
    "description":
      topic: "/description"
      delivery: "latest"

    # geometry_msgs/msg/Vector3Stamped, 485 B/s
    "gyro":
      topic: "/gyro"
      fields:
        - "vector"
      tolerance: 0.15
      policy: "bounded"

    # sensor_msgs/msg/JointState, 528 B/s; 2 items, told apart by name
    "joints":
      topic: "/joints"
      fields:
        - "position"
      tolerance: 0.02
      policy: "bounded"

    # std_msgs/msg/String, 44 B/s; it has no number to predict
    "mode":
      topic: "/mode"
      delivery: "latest"

    # nav_msgs/msg/Path, 95 B/s; only whole messages make sense
    "plan":
      topic: "/plan"
      delivery: "latest"

    # /pose is left out: it takes at least 725 B/s, which the budget lacks
