tb_plugin(mitigation deweight)
tb_plugin(mitigation reanchor)
tb_plugin(mitigation reject)
