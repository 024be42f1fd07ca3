# An IMU's attitude, turn rate and acceleration.
#   ros2 launch apjsc_ros robot.launch.py params_file:=imu.yaml
/**:
  ros__parameters:
    topic: /imu/data
    # The covariances are not listed, so they read NaN in the estimate. To carry them, add
    # '*_covariance' with a tolerance of its own: they cost nothing while they stay constant.
    fields: [orientation, angular_velocity, linear_acceleration]
    # rad (the angle between the two attitudes), rad/s, m/s². Keep each well above the sensor's
    # noise, or every sample has to be sent. In a list, write every number with a decimal point.
    tolerance: [0.02, 0.05, 0.5]
    # Raw inertial data is noisy, and the paper's policies assume that it is not.
    policy: bounded
