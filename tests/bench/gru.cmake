target_link_libraries(bench_gru PRIVATE tb_learned torch::cpu)
