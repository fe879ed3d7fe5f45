add_library(tb_slam STATIC slam/grid.cpp slam/loops.cpp slam/matcher.cpp slam/particles.cpp)
target_link_libraries(tb_slam PUBLIC tb_sdk PRIVATE tb_pose_graph)
target_compile_options(tb_slam PRIVATE $<$<CONFIG:Release>:-O3> -fno-math-errno)
add_library(tb_pose_graph STATIC slam/graph.cpp)
target_link_libraries(tb_pose_graph PRIVATE tb_math)

tb_plugin(sensor laser_odometry LINK tb_slam)
tb_plugin(sensor particle_slam LINK tb_slam)
tb_plugin(sink slam_map)

tb_plugin(sensor optical_flow SOURCES optical_flow.cpp flow/lucas_kanade.cpp)
tb_plugin(sensor planar_pose LINK tb_math)
tb_plugin(sensor velocity_observer)
tb_plugin(mitigation source_switch)
