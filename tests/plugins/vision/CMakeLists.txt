# Tests of the camera front end.
tb_test(bearings SOURCES bearings_test.cpp)
if(TB_HAS_OPENCV)
  tb_test(feature_tracker SOURCES stages_test.cpp tracker_test.cpp
    LINK tb_tracker opencv::imgcodecs)
  if(TB_HAS_GEOGRAPHICLIB)
    tb_test(learned_vio SOURCES city_test.cpp)
  endif()
endif()
tb_test(visual_odometry SOURCES failure_modes_test.cpp odometer_test.cpp steps_test.cpp
  LINK tb_odometer tb_step_inputs tb_step_model)
