cmake_minimum_required(VERSION 3.25)
project(huber_weight VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(huber_weight KIND mitigation SOURCES huber_weight.cpp)
tb_add_test(huber_weight SOURCES huber_weight_test.cpp)
