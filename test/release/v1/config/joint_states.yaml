# The positions of an arm's joints.
#   ros2 launch apjsc_ros robot.launch.py params_file:=joint_states.yaml
/**:
  ros__parameters:
    topic: /joint_states
    # Joints are keyed by name, so their order may change. The most specific entry wins: here
    # any joint with "finger" in its name gets a tolerance of its own, if you use the second pair.
    # Velocity and effort are not listed, so they are empty in the estimate.
    fields: [position]
    tolerance: [0.002]  # rad, or m for a prismatic joint
    # fields: [position, 'position[*finger*]']
    # tolerance: [0.002, 0.0005]
    policy: bounded
