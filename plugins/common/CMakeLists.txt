# tb_embed(TARGET HEADER FILE...) gives the target a header with each file's text as a constant:
# page.css becomes assets::page_css. A page is one script, so imports between scripts are dropped.
function(tb_embed target header)
  set(text "#pragma once\n#include <string_view>\nnamespace tb::report::assets {\n")
  foreach(file ${ARGN})
    get_filename_component(file ${file} ABSOLUTE)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
    file(READ ${file} content)
    string(REGEX REPLACE "import {[^}]*} from \"[^\"]*\";\n" "" content "${content}")
    string(REGEX REPLACE "/[/*]# sourceMappingURL=[^\n]*" "" content "${content}")
    string(LENGTH "${content}" length)
    get_filename_component(name ${file} NAME)
    string(MAKE_C_IDENTIFIER ${name} name)
    string(APPEND text "inline constexpr std::string_view ${name}{R\"embedded(${content})embedded\", ${length}};\n")
  endforeach()
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/embedded)
  file(WRITE ${folder}/${header}.new "${text}}\n")
  file(COPY_FILE ${folder}/${header}.new ${folder}/${header} ONLY_IF_DIFFERENT)
  target_include_directories(${target} SYSTEM PRIVATE ${folder})
endfunction()

find_path(TB_DYGRAPHS dygraph.min.js PATHS /usr/share/javascript/dygraphs REQUIRED)
add_library(tb_page STATIC page.cpp)
tb_embed(tb_page page_assets.hpp
  page.css page.js ${TB_DYGRAPHS}/dygraph.min.css ${TB_DYGRAPHS}/dygraph.min.js)

add_library(tb_logs STATIC
  log/channels.cpp log/contents.cpp log/facts.cpp log/file.cpp log/flights.cpp log/record_type.cpp
  log/source.cpp log/tap.cpp log/timeline.cpp log/unused.cpp)
target_include_directories(tb_logs PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(tb_logs PUBLIC tb_autopilot fmt::fmt)

function(tb_link_if_found target name library)
  if(TB_HAS_${name})
    target_compile_definitions(${target} PUBLIC TB_HAS_${name})
    target_link_libraries(${target} PUBLIC ${library})
  endif()
endfunction()

add_library(tb_compression STATIC log/compression.cpp)
target_link_libraries(tb_compression PUBLIC tb_logs)
tb_link_if_found(tb_compression ZSTD PkgConfig::zstd)
tb_link_if_found(tb_compression LZ4 PkgConfig::lz4)
tb_link_if_found(tb_compression BZIP2 BZip2::BZip2)

add_library(tb_cameras STATIC camera/calibration.cpp camera/codec_loader.cpp camera/files.cpp)
target_link_libraries(tb_cameras PUBLIC tb_logs ${CMAKE_DL_LIBS})
tb_link_if_found(tb_cameras YAML PkgConfig::yaml)

add_library(tb_mavlink STATIC
  mavlink/decoder.cpp mavlink/dialect.cpp mavlink/fields.cpp mavlink/frame.cpp mavlink/reports.cpp)
target_link_libraries(tb_mavlink PUBLIC tb_logs)

add_library(tb_mcap STATIC mcap/format.cpp mcap/records.cpp)
target_link_libraries(tb_mcap PUBLIC tb_compression)

if(TB_HAS_OPENCV)
  # No plugin, but loaded by those that meet an image file.
  add_library(image_codec MODULE camera/codec.cpp)
  target_link_libraries(image_codec PRIVATE tb_sdk opencv::core opencv::imgcodecs)
  target_link_options(image_codec PRIVATE LINKER:-z,nodelete)
  set_target_properties(image_codec PROPERTIES
    PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${TB_PLUGIN_DIR}/heavy)
  add_dependencies(plugins image_codec)
endif()

add_library(tb_pose_models STATIC models/pose_model.cpp)
target_link_libraries(tb_pose_models PUBLIC tb_math)
add_library(tb_models STATIC models/drag_model.cpp models/gnss_models.cpp models/height_models.cpp
  models/rest_models.cpp models/simple_models.cpp)
target_link_libraries(tb_models PUBLIC tb_pose_models)
