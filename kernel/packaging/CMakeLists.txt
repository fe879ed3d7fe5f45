# The installed tree, and Debian packages of its five components. Every path in it is relative to
# the command, so it can be moved. The targets `truebearing` and `plugins` build all of it.
set(share share/truebearing)
set(package_folder lib/cmake/truebearing)

# Sets `component` by the heaviest library that the target links, however indirectly.
function(tb_component_of target)
  set(component core PARENT_SCOPE)
  set(waiting ${target})
  while(waiting)
    list(POP_FRONT waiting library)
    if(library MATCHES "^torch::")
      set(component learning PARENT_SCOPE)
      return()
    elseif(library MATCHES "^Python3::")
      set(component python PARENT_SCOPE)
    elseif(library MATCHES "^(opencv|ceres)::")
      set(component vision PARENT_SCOPE)
    elseif(TARGET ${library})
      get_property(links TARGET ${library} PROPERTY LINK_LIBRARIES)
      list(APPEND waiting ${links})
    endif()
  endwhile()
endfunction()

install(TARGETS truebearing DESTINATION bin COMPONENT core)
get_target_property(plugins plugins MANUALLY_ADDED_DEPENDENCIES)
foreach(plugin ${plugins})
  tb_component_of(${plugin})
  get_target_property(folder ${plugin} LIBRARY_OUTPUT_DIRECTORY)
  file(RELATIVE_PATH folder ${PROJECT_BINARY_DIR} ${folder})
  install(TARGETS ${plugin} DESTINATION ${folder} COMPONENT ${component})
endforeach()
install(DIRECTORY ../../configs DESTINATION ${share} COMPONENT core)
install(DIRECTORY ../../examples DESTINATION ${share} COMPONENT core
        PATTERN build EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../../sdk/python/truebearing DESTINATION lib/python3/dist-packages COMPONENT python
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../../docs DESTINATION share/doc/truebearing COMPONENT core)
install(FILES ../../README.md DESTINATION share/doc/truebearing COMPONENT core)

# The command writes these from its own definitions.
function(tb_install_printed subcommand folder name)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/${name})
  install(CODE "execute_process(COMMAND_ERROR_IS_FATAL ANY OUTPUT_FILE [[${file}]] COMMAND
    [[${CMAKE_COMMAND}]] -E env --unset=TRUEBEARING_PLUGIN_PATH [[$<TARGET_FILE:truebearing>]] ${subcommand})"
    COMPONENT core)
  install(FILES ${file} DESTINATION ${folder} COMPONENT core)
endfunction()
tb_install_printed(man share/man/man1 truebearing.1)
tb_install_printed(completion share/bash-completion/completions truebearing)

# Exports libraries both from the installed tree and from the build tree.
function(tb_export set)
  foreach(name ${ARGN})
    set_target_properties(tb_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS tb_${name} EXPORT ${set} DESTINATION lib COMPONENT dev INCLUDES DESTINATION include)
    add_dependencies(plugins tb_${name})
  endforeach()
  install(EXPORT ${set} NAMESPACE truebearing:: DESTINATION ${package_folder} COMPONENT dev)
  export(EXPORT ${set} NAMESPACE truebearing:: FILE ${PROJECT_BINARY_DIR}/${package_folder}/${set}.cmake)
endfunction()
tb_export(sdk sdk math learned)
tb_export(kernel kernel testing)
install(DIRECTORY ../../sdk/include ../core/include ../testing/include DESTINATION .
        COMPONENT dev)
install(DIRECTORY ../../sdk DESTINATION ${share} COMPONENT dev
        PATTERN build EXCLUDE PATTERN __pycache__ EXCLUDE)

# Every later release serves a program that was written for this one.
include(CMakePackageConfigHelpers)
set(config ${PROJECT_BINARY_DIR}/${package_folder}/truebearing-config)
configure_file(truebearing-config.cmake ${config}.cmake COPYONLY)
write_basic_package_version_file(${config}-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${config}.cmake ${config}-version.cmake DESTINATION ${package_folder} COMPONENT dev)

include(debian.cmake)
