# Code that several plugins share, by subject. It is included as <subject/file.hpp>.
add_library(tb_guard STATIC guard/carriers.cpp)
target_include_directories(tb_guard PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_guard PUBLIC tb_sdk)

add_library(tb_autopilot STATIC autopilot/vehicle.cpp)
target_include_directories(tb_autopilot PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_autopilot PUBLIC tb_sdk)
