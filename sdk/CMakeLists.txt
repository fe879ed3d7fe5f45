# Another project may add this folder alone, to build the SDK with its own compiler and flags.
cmake_minimum_required(VERSION 3.25)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
add_compile_options($<$<CONFIG:>:-O2>)

find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE GLOBAL)

# All that most plugins need. It is free of Eigen, so they compile in seconds.
add_library(tb_sdk STATIC
  src/estimate.cpp src/lines.cpp src/message.cpp src/plugin.cpp src/protection.cpp src/random.cpp
  src/setup.cpp src/sink.cpp src/statistics.cpp src/text.cpp src/time.cpp src/toml_text.cpp)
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

if(NOT PROJECT_NAME STREQUAL "truebearing")
  set_target_properties(tb_sdk tb_math tb_learned PROPERTIES EXCLUDE_FROM_ALL ON)
  # Otherwise -march=native would fuse multiplications and additions, and change the last digits.
  target_compile_options(tb_sdk PUBLIC -ffp-contract=off)
endif()

include(cmake/TruebearingPlugin.cmake)
