tb_test(kernel SOURCES banks_test.cpp config_test.cpp dispatch_test.cpp fault_bus_test.cpp journal_test.cpp)

# Plugins that misbehave, kept apart from the real ones.
set(TB_PLUGIN_DIR ${PROJECT_BINARY_DIR}/tests/odd_plugins)
tb_add_plugin(odd_future KIND detector NAME future SOURCES future_plugin.cpp)
tb_add_plugin(odd_thrower KIND detector NAME thrower SOURCES throwing_plugin.cpp)
add_dependencies(test_kernel odd_future odd_thrower)
