add_library(tb_models STATIC pose_model.cpp)
target_link_libraries(tb_models PUBLIC tb_math)

tb_plugin(sensor imu)
tb_plugin(sensor pose LINK tb_models)
