# Code that several plugins share, by subject. It is included as <subject/file.hpp>.
add_library(tb_guard STATIC guard/carriers.cpp)
target_include_directories(tb_guard PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_guard PUBLIC tb_sdk)

add_library(tb_verdicts STATIC verdicts/coverage.cpp verdicts/judge.cpp)
target_include_directories(tb_verdicts PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_verdicts PUBLIC tb_sdk PRIVATE fmt::fmt)

if(TB_HAS_GEOGRAPHICLIB)
  add_library(tb_geomag STATIC geomag/field.cpp)
  target_include_directories(tb_geomag PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(tb_geomag PUBLIC tb_sdk PRIVATE PkgConfig::geographiclib)
endif()

add_library(tb_autopilot STATIC autopilot/vehicle.cpp)
target_include_directories(tb_autopilot PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_autopilot PUBLIC tb_sdk)

add_library(tb_labels STATIC labels/labels.cpp labels/spans.cpp labels/table.cpp)
target_include_directories(tb_labels PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_labels PUBLIC tb_sdk PRIVATE fmt::fmt)

if(TB_HAS_PYTHON)
  add_library(tb_python STATIC python/interpreter.cpp python/script.cpp)
  target_include_directories(tb_python PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_include_directories(tb_python SYSTEM PUBLIC ${TB_PYBIND11_INCLUDE})
  target_compile_definitions(tb_python PRIVATE TB_PYTHON_EXECUTABLE="${Python3_EXECUTABLE}")
  target_link_libraries(tb_python PUBLIC tb_sdk Python3::Python PRIVATE fmt::fmt ${CMAKE_DL_LIBS})
endif()
