cmake_minimum_required(VERSION 3.25)
project(wake_baro VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(wake_baro KIND sensor SOURCES wake_baro.cpp)
tb_add_test(wake_baro SOURCES wake_baro_test.cpp)
