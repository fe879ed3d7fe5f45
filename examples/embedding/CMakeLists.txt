cmake_minimum_required(VERSION 3.25)
project(embedding LANGUAGES CXX)
find_package(truebearing REQUIRED COMPONENTS kernel)

add_executable(embedding embedding.cpp)
target_link_libraries(embedding PRIVATE truebearing::kernel)
target_compile_definitions(embedding PRIVATE TRUEBEARING_PREFIX="${truebearing_PREFIX}")
