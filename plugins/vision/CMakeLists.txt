# The camera front end.
tb_plugin(sensor bearings SOURCES bearings.cpp ranging.cpp)
tb_plugin(detector frozen_frames)

if(TB_HAS_OPENCV)
  add_library(tb_tracker STATIC tracker/corners.cpp tracker/enhancer.cpp tracker/epipolar.cpp
    tracker/patch.cpp tracker/picture.cpp tracker/tracker.cpp)
  target_link_libraries(tb_tracker PUBLIC tb_sdk
    opencv::calib3d opencv::core opencv::features2d opencv::imgproc opencv::video)
  target_compile_options(tb_tracker PRIVATE -fopenmp-simd $<$<CONFIG:Release>:-O3>)
  tb_plugin(sensor feature_tracker LINK tb_tracker tb_cameras)
endif()

# Monocular odometry, and what hands its steps to a filter.
add_library(tb_odometer STATIC odometry/bundle.cpp odometry/odometer.cpp odometry/scale.cpp)
target_link_libraries(tb_odometer PUBLIC tb_math)
add_library(tb_step_model STATIC odometry/step_model.cpp)
target_link_libraries(tb_step_model PUBLIC tb_pose_models)
tb_plugin(sensor visual_odometry SOURCES odometry/visual_odometry.cpp LINK tb_odometer)
tb_plugin(sensor steps SOURCES odometry/steps.cpp LINK tb_step_model)
tb_plugin(estimator step_sum SOURCES odometry/step_sum.cpp)
tb_plugin(sensor pose_steps SOURCES odometry/pose_steps.cpp)
