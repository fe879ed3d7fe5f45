find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

# All that most plugins need. It is free of Eigen, so they compile in seconds.
add_library(tb_sdk STATIC
  src/estimate.cpp src/lines.cpp src/message.cpp src/plugin.cpp src/protection.cpp src/random.cpp
  src/setup.cpp src/sink.cpp src/statistics.cpp src/text.cpp src/time.cpp)
add_library(truebearing::sdk ALIAS tb_sdk)
target_include_directories(tb_sdk PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_compile_features(tb_sdk PUBLIC cxx_std_20)
target_link_libraries(tb_sdk PRIVATE $<BUILD_INTERFACE:Boost::headers>)

# Geometry, sensor models and estimators.
add_library(tb_math STATIC src/estimator.cpp src/geometry.cpp src/jacobians.cpp src/model.cpp)
add_library(truebearing::math ALIAS tb_math)
target_link_libraries(tb_math PUBLIC tb_sdk Eigen3::Eigen)

# Model files, and inference without LibTorch.
add_library(tb_learned STATIC src/model_file.cpp src/predictor.cpp)
add_library(truebearing::learned ALIAS tb_learned)
target_link_libraries(tb_learned
  PUBLIC tb_sdk PRIVATE $<BUILD_INTERFACE:Boost::headers> $<BUILD_INTERFACE:Eigen3::Eigen>)

include(cmake/TruebearingPlugin.cmake)
