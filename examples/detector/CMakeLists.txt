cmake_minimum_required(VERSION 3.25)
project(window_mean VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(window_mean KIND detector SOURCES window_mean.cpp)
tb_add_test(window_mean SOURCES window_mean_test.cpp)
