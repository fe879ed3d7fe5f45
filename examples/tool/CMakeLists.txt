cmake_minimum_required(VERSION 3.25)
project(fault_tally VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(fault_tally KIND tool SOURCES fault_tally.cpp)
tb_add_test(fault_tally SOURCES fault_tally_test.cpp)
