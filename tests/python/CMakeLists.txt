if(TB_HAS_PYTHON)
  foreach(name plugins package)
    add_test(NAME Python.${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
             COMMAND ${Python3_EXECUTABLE} -B -m pytest -q --tb=short -p no:cacheprovider test_${name}.py)
    set_tests_properties(Python.${name} PROPERTIES TIMEOUT 600
      ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;TRUEBEARING=$<TARGET_FILE:truebearing>")
  endforeach()
endif()
