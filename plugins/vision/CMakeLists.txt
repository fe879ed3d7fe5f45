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
