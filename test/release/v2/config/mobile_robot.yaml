# A whole robot in RViz at the base, over one radio. docs/rviz.md walks through it.
#   ros2 launch apjsc_ros robot.launch.py params_file:=mobile_robot.yaml
#   ros2 launch apjsc_ros base.launch.py params_file:=mobile_robot.yaml

# The sampler, under any name.
/**:
  ros__parameters:
    link: udp
    max_bytes_per_second: 2000  # headers and feedback included
    policy: bounded

    streams: [tf, tf_static, robot_description, joints, odom, gps]
    tf:
      topic: /tf
      # The most specific entry wins, so a wheel may be further off than any other frame.
      fields: ['*.translation', '*.rotation', '*wheel*.rotation']
      tolerance: [5cm, 3deg, 30deg]
    # These two are latched, so they are sent whole, and only when they change.
    tf_static:
      topic: /tf_static
      delivery: latest
    robot_description:
      topic: /robot_description
      delivery: latest
    joints:
      topic: /joint_states
      fields: [position, 'position[*wheel*]']
      tolerance: [0.05, 0.5]  # rad, or m for a prismatic joint
    odom:
      topic: /odom
      fields: [pose.pose.position, pose.pose.orientation, twist.twist, '*.covariance']
      tolerance: [5cm, 3deg, '0.2', 20%]  # in a list with units, quote a bare number
    gps:
      topic: /gps/fix
      fields: [latitude, longitude, altitude, position_covariance]
      tolerance: [1m, 1m, 2m, 20%]

/**/apjsc_estimator:
  ros__parameters:
    link: udp
    rate: 20.0
    suffix: /  # none: /tf is /tf here too. The base needs a ROS graph of its own for that.
    publish: [/tf, /tf_static, /robot_description, /joint_states, /odom, /gps/fix]
