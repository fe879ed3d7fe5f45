find_package(spdlog REQUIRED)

# In an ordinary build the harness is only compiled, for the warnings and the linter.
add_library(fuzz_harness OBJECT harness.cpp)
target_link_libraries(fuzz_harness PUBLIC tb_rig tb_learned tb_mavlink tb_tools spdlog::spdlog)
if(NOT CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link")
  return()
endif()

add_executable(fuzz)
target_link_libraries(fuzz PRIVATE fuzz_harness tb_rig)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer)

# What `./dev sanitize` runs, and the plugins that those load.
add_custom_target(sanitized)
add_dependencies(sanitized fuzz test_kernel test_logs test_sdk test_table image_codec
  detector_chi_squared detector_consistency detector_frozen_field detector_glr detector_shock
  detector_stuck detector_timeout diagnosis_structured_residuals
  estimator_eskf mitigation_reanchor mitigation_reject mitigation_rewind
  sensor_drag sensor_imu sensor_pose sensor_speed_prior sensor_zero_velocity sink_euroc sink_mcap
  source_carmen source_dataflash source_euroc source_images source_kalibr source_mcap
  source_rosbag1 source_rosbag2 source_synthetic source_table source_tlog source_ulog source_video)
