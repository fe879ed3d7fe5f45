cmake_minimum_required(VERSION 3.25)
project(speed_error VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(speed_error KIND sink SOURCES speed_error.cpp)
tb_add_test(speed_error SOURCES speed_error_test.cpp)
