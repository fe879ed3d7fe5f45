find_package(FastFloat REQUIRED)

add_library(tb_tables STATIC
  common/conventions.cpp common/dialect.cpp common/extras.cpp common/finder.cpp common/guesses.cpp
  common/headings.cpp common/layout.cpp common/table_reader.cpp)
target_link_libraries(tb_tables PUBLIC tb_sdk PRIVATE FastFloat::fast_float fmt::fmt)

tb_plugin(source synthetic LINK tb_math)
tb_plugin(source table LINK tb_cameras tb_tables)

# PX4's topics, whether a ULog or a bag holds them.
add_library(tb_px4 STATIC
  ulog/baro_and_mag.cpp ulog/calibration.cpp ulog/devices.cpp ulog/imu_status.cpp ulog/imus.cpp
  ulog/receivers.cpp ulog/reports.cpp ulog/topics.cpp)
target_link_libraries(tb_px4 PUBLIC tb_logs)

add_library(tb_ros STATIC
  ros/bag.cpp ros/clock_steps.cpp ros/clocks.cpp ros/decoder.cpp ros/definitions.cpp ros/imaging.cpp
  ros/imus.cpp ros/mcap_reader.cpp ros/motion.cpp ros/mounts.cpp ros/px4.cpp ros/sensors.cpp
  ros/transforms.cpp ros/units.cpp)
target_link_libraries(tb_ros PUBLIC tb_cameras tb_mcap tb_px4 tb_tables)

tb_plugin(source carmen LINK tb_logs)
tb_plugin(source dataflash LINK tb_logs
  SOURCES dataflash/binary.cpp dataflash/dataflash.cpp dataflash/estimates.cpp dataflash/records.cpp
          dataflash/reports.cpp dataflash/text.cpp)
tb_plugin(source euroc SOURCES euroc/euroc.cpp euroc/sensor.cpp LINK tb_cameras tb_tables)
tb_plugin(source mcap SOURCES mcap/mcap.cpp mcap/replay.cpp LINK tb_ros)
tb_plugin(source rosbag1 SOURCES ros/bag_records.cpp ros/rosbag1.cpp LINK tb_ros)
tb_plugin(source tlog LINK tb_mavlink)
tb_plugin(source ulog SOURCES ulog/formats.cpp ulog/ulog.cpp LINK tb_px4)
if(TB_HAS_SQLITE)
  tb_plugin(source rosbag2 SOURCES ros/rosbag2.cpp ros/sqlite.cpp LINK tb_ros PkgConfig::sqlite)
endif()
if(TB_HAS_YAML)
  tb_plugin(source kalibr SOURCES camera/kalibr.cpp LINK tb_cameras)
endif()
if(TB_HAS_OPENCV)
  tb_plugin(source images SOURCES camera/images.cpp LINK tb_cameras)
  tb_plugin(source video HEAVY SOURCES camera/video.cpp LINK tb_cameras opencv::core opencv::videoio)
endif()
