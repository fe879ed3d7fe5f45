"""The yardstick for the bag reader: `write BAG COUNT` makes a bag, `read BAG` prints its time."""
import sys
import time

import genpy
import genpy.dynamic
import rosbag

IMU = ("\n" + "=" * 80 + "\n").join([
    """std_msgs/Header header
geometry_msgs/Quaternion orientation
float64[9] orientation_covariance
geometry_msgs/Vector3 angular_velocity
float64[9] angular_velocity_covariance
geometry_msgs/Vector3 linear_acceleration
float64[9] linear_acceleration_covariance""",
    "MSG: std_msgs/Header\nuint32 seq\ntime stamp\nstring frame_id",
    "MSG: geometry_msgs/Quaternion\nfloat64 x\nfloat64 y\nfloat64 z\nfloat64 w",
    "MSG: geometry_msgs/Vector3\nfloat64 x\nfloat64 y\nfloat64 z",
])


def write(path: str, count: int) -> None:
    imu = genpy.dynamic.generate_dynamic("sensor_msgs/Imu", IMU)["sensor_msgs/Imu"]()
    imu.linear_acceleration.z = 9.8
    with rosbag.Bag(path, "w") as bag:
        for i in range(count):
            imu.header.stamp = genpy.Time(10, i * 5_000_000)
            bag.write("/imu", imu, imu.header.stamp)


def seconds_to_read(path: str) -> float:
    start = time.process_time()
    with rosbag.Bag(path) as bag:
        for _ in bag.read_messages():
            pass
    return time.process_time() - start


if sys.argv[1] == "write":
    write(sys.argv[2], int(sys.argv[3]))
else:
    print(min(seconds_to_read(sys.argv[2]) for _ in range(3)))
