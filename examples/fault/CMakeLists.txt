cmake_minimum_required(VERSION 3.25)
project(clogged_port VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(clogged_port KIND fault SOURCES clogged_port.cpp)
tb_add_test(clogged_port SOURCES clogged_port_test.cpp)
