add_library(tb_pose_models STATIC pose_model.cpp)
target_link_libraries(tb_pose_models PUBLIC tb_math)
add_library(tb_models STATIC drag_model.cpp gnss_models.cpp height_models.cpp simple_models.cpp)
target_link_libraries(tb_models PUBLIC tb_pose_models)

tb_plugin(sensor imu)
tb_plugin(sensor pose LINK tb_pose_models)
foreach(name baro drag flow mag manoeuvre_heading range zero_velocity)
  tb_plugin(sensor ${name} LINK tb_models)
endforeach()
if(TB_HAS_GEOGRAPHICLIB)
  tb_plugin(sensor gnss LINK tb_models PkgConfig::geographiclib)
endif()

add_library(tb_horizon STATIC horizon/edge_fit.cpp horizon/overlay.cpp horizon/picture.cpp
  horizon/tracker.cpp)
target_link_libraries(tb_horizon PUBLIC tb_sdk)
target_compile_options(tb_horizon PRIVATE $<$<CONFIG:Release>:-O3>)
tb_plugin(sensor horizon SOURCES horizon/horizon.cpp LINK tb_horizon tb_models)
