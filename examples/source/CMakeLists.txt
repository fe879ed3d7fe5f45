cmake_minimum_required(VERSION 3.25)
project(tagged_log VERSION 0.1.0 LANGUAGES CXX)
find_package(truebearing REQUIRED)
enable_testing()

tb_add_plugin(tagged_log KIND source SOURCES tagged_log.cpp)
tb_add_test(tagged_log SOURCES tagged_log_test.cpp)
