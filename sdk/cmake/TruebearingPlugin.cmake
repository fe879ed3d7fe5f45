# tb_add_plugin(TARGET KIND <kind> [NAME <name>] [HEAVY] SOURCES <file>... [LINK <library>...])
#
# Builds tb_<kind>_<name>.so, into TB_PLUGIN_DIR if that is set. NAME defaults to TARGET.
# HEAVY marks a plugin whose libraries are slow to load: it is asked last to recognise a file.
function(tb_add_plugin target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "HEAVY" "KIND;NAME" "SOURCES;LINK")
  if(NOT arg_NAME)
    set(arg_NAME ${target})
  endif()
  set(folder ${TB_PLUGIN_DIR})
  if(NOT folder)
    set(folder ${CMAKE_CURRENT_BINARY_DIR})
  endif()
  if(arg_HEAVY)
    string(APPEND folder /heavy)
  endif()

  add_library(${target} MODULE ${arg_SOURCES})
  target_link_libraries(${target} PRIVATE ${arg_LINK} truebearing::sdk)
  if(arg_KIND MATCHES "^(sensor|estimator)$")
    target_link_libraries(${target} PRIVATE truebearing::math)
  endif()
  if(PROJECT_VERSION)
    target_compile_definitions(${target} PRIVATE TB_PLUGIN_VERSION="${PROJECT_VERSION}")
  endif()
  # Only the entry point is exported, so plugins built with other flags cannot swap inline code.
  target_link_options(${target} PRIVATE LINKER:--no-undefined
    LINKER:--version-script=${CMAKE_CURRENT_FUNCTION_LIST_DIR}/plugin.map)
  set_target_properties(${target} PROPERTIES
    PREFIX "" OUTPUT_NAME tb_${arg_KIND}_${arg_NAME} LIBRARY_OUTPUT_DIRECTORY ${folder}
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
endfunction()
