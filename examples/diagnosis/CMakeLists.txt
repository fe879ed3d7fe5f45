cmake_minimum_required(VERSION 3.25)
project(most_accused VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(most_accused KIND diagnosis SOURCES most_accused.cpp)
tb_add_test(most_accused SOURCES most_accused_test.cpp)
