cmake_minimum_required(VERSION 3.25)
project(steady_speed VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(steady_speed KIND estimator SOURCES steady_speed.cpp)
tb_add_test(steady_speed SOURCES steady_speed_test.cpp)
