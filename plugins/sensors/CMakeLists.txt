add_library(tb_prefilter STATIC chebyshev.cpp prefilter.cpp)
target_link_libraries(tb_prefilter PUBLIC tb_sdk fmt::fmt)

add_library(tb_airspeed_model STATIC airspeed/airspeed_model.cpp)
target_link_libraries(tb_airspeed_model PUBLIC tb_math)

tb_plugin(sensor airspeed SOURCES airspeed/airspeed.cpp LINK tb_airspeed_model)
tb_plugin(sensor imu LINK tb_prefilter)
tb_plugin(sensor range_filter)
tb_plugin(sensor pose SOURCES pose/pose.cpp pose/time_offset.cpp LINK tb_pose_models)
foreach(name baro drag flow mag manoeuvre_heading range speed_prior start_at_rest yaw zero_velocity)
  tb_plugin(sensor ${name} LINK tb_models)
endforeach()
if(TB_HAS_GEOGRAPHICLIB)
  tb_plugin(sensor gnss LINK tb_geomag tb_models PkgConfig::geographiclib)
endif()

add_library(tb_horizon STATIC horizon/edge_fit.cpp horizon/overlay.cpp horizon/picture.cpp
  horizon/tracker.cpp)
target_link_libraries(tb_horizon PUBLIC tb_sdk)
target_compile_options(tb_horizon PRIVATE $<$<CONFIG:Release>:-O3>)
tb_plugin(sensor horizon SOURCES horizon/horizon.cpp LINK tb_horizon tb_models)
