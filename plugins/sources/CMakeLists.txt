find_package(FastFloat REQUIRED)

add_library(tb_tables STATIC
  common/dialect.cpp common/headings.cpp common/layout.cpp common/table_reader.cpp)
target_link_libraries(tb_tables PUBLIC tb_sdk PRIVATE FastFloat::fast_float fmt::fmt)

tb_plugin(source synthetic LINK tb_math)
tb_plugin(source table LINK tb_cameras tb_tables)

add_library(tb_logs STATIC
  log/channels.cpp log/contents.cpp log/file.cpp log/flights.cpp log/source.cpp log/timeline.cpp)
target_link_libraries(tb_logs PUBLIC tb_sdk fmt::fmt)

function(tb_link_if_found target name library)
  if(TB_HAS_${name})
    target_compile_definitions(${target} PUBLIC TB_HAS_${name})
    target_link_libraries(${target} PUBLIC ${library})
  endif()
endfunction()

add_library(tb_compression STATIC log/compression.cpp)
target_link_libraries(tb_compression PUBLIC tb_logs)
tb_link_if_found(tb_compression ZSTD PkgConfig::zstd)
tb_link_if_found(tb_compression LZ4 PkgConfig::lz4)
tb_link_if_found(tb_compression BZIP2 BZip2::BZip2)

add_library(tb_cameras STATIC camera/calibration.cpp camera/codec_loader.cpp camera/files.cpp)
target_link_libraries(tb_cameras PUBLIC tb_logs ${CMAKE_DL_LIBS})
tb_link_if_found(tb_cameras YAML PkgConfig::yaml)

add_library(tb_mavlink STATIC mavlink/decoder.cpp mavlink/dialect.cpp mavlink/frame.cpp)
target_link_libraries(tb_mavlink PUBLIC tb_logs)

add_library(tb_mcap STATIC mcap/format.cpp mcap/records.cpp)
target_link_libraries(tb_mcap PUBLIC tb_compression)

add_library(tb_ros STATIC mcap/ros.cpp ros/decoder.cpp ros/imaging.cpp ros/motion.cpp ros/sensors.cpp)
target_link_libraries(tb_ros PUBLIC tb_cameras tb_mcap)

tb_plugin(source carmen LINK tb_logs)
tb_plugin(source dataflash LINK tb_logs
  SOURCES dataflash/binary.cpp dataflash/dataflash.cpp dataflash/records.cpp dataflash/text.cpp)
tb_plugin(source euroc SOURCES euroc/euroc.cpp euroc/sensor.cpp LINK tb_cameras tb_tables)
tb_plugin(source mcap SOURCES mcap/mcap.cpp mcap/replay.cpp LINK tb_ros)
tb_plugin(source rosbag1 SOURCES ros/bag_records.cpp ros/rosbag1.cpp LINK tb_ros)
tb_plugin(source tlog SOURCES mavlink/tlog.cpp LINK tb_mavlink)
tb_plugin(source ulog SOURCES ulog/formats.cpp ulog/topics.cpp ulog/ulog.cpp LINK tb_logs)
if(TB_HAS_SQLITE)
  tb_plugin(source rosbag2 SOURCES ros/rosbag2.cpp ros/sqlite.cpp LINK tb_ros PkgConfig::sqlite)
endif()
if(TB_HAS_YAML)
  tb_plugin(source kalibr SOURCES camera/kalibr.cpp LINK tb_cameras)
endif()
if(TB_HAS_OPENCV)
  # No plugin, but loaded by those that meet an image file.
  add_library(image_codec MODULE camera/codec.cpp)
  target_link_libraries(image_codec PRIVATE tb_sdk opencv::core opencv::imgcodecs)
  target_link_options(image_codec PRIVATE LINKER:-z,nodelete)
  set_target_properties(image_codec PROPERTIES
    PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${TB_PLUGIN_DIR}/heavy)
  add_dependencies(plugins image_codec)

  tb_plugin(source images SOURCES camera/images.cpp LINK tb_cameras)
  tb_plugin(source video HEAVY SOURCES camera/video.cpp LINK tb_cameras opencv::core opencv::videoio)
endif()
