# An IMU's attitude, turn rate and acceleration.
#   ros2 launch apjsc_ros robot.launch.py params_file:=imu.yaml
/**:
  ros__parameters:
    topic: /imu/data
    # A number that is not listed reads NaN in the estimate, which RViz rejects. The covariances
    # cost nothing while they stay constant.
    fields: [orientation, angular_velocity, linear_acceleration, '*_covariance']
    # rad (the angle between the two attitudes), rad/s, m/s², and a share of each covariance.
    # Keep each well above the sensor's noise, or every sample has to be sent. In a list with
    # units, quote a bare number.
    tolerance: [0.02rad, '0.05', '0.5', 10%]
    # Raw inertial data is noisy, and the paper's policies assume that it is not.
    policy: bounded
