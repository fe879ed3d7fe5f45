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

# Those steps held against the IMU, and their learned correction.
add_library(tb_step_gauge STATIC odometry/inertial_check.cpp odometry/step_gauge.cpp)
target_link_libraries(tb_step_gauge PUBLIC tb_math)
add_library(tb_step_inputs STATIC odometry/step_inputs.cpp)
target_link_libraries(tb_step_inputs PUBLIC tb_learned tb_step_gauge)
tb_plugin(sensor checked_steps SOURCES odometry/checked_steps.cpp LINK tb_step_gauge tb_step_model)
tb_plugin(sensor learned_steps SOURCES odometry/learned_steps.cpp LINK tb_step_inputs tb_step_model)
tb_plugin(sink step_examples SOURCES odometry/step_examples.cpp LINK tb_step_inputs)
