/* A plugin of the kind "tool" is a subcommand. It is never part of a pipeline, so its `create` is
 * null; its entry gives a `tb_tool` as the extension TB_EXTENSION_TOOL. */
#ifndef TB_ABI_TOOL_H
#define TB_ABI_TOOL_H

#include <tb/abi/plugin.h>

#define TB_EXTENSION_TOOL "tb.tool/1"

enum { TB_OPTION_REQUIRED = 1, TB_OPTION_REPEATS = 2 };

typedef struct tb_option {
  const char* name; /* "--jobs", or with no dashes for the positional arguments */
  const char* form; /* "N"; or "" for a flag, which has one value if it is given */
  const char* help;
  uint32_t flags;
} tb_option;

/* Valid until `run` returns. */
typedef struct tb_tool_call {
  uint32_t size;
  const char* command;    /* the path of `truebearing`; its children find the same plugins */
  const char* configs;    /* the folder of the shipped configs */
  const tb_value* values; /* the texts given for each option, in the order of `options` */
} tb_tool_call;

typedef struct tb_tool {
  uint32_t size;
  uint32_t option_count;
  const tb_option* options;
  int32_t (*run)(const tb_tool_call* call); /* returns the exit code */
} tb_tool;

#endif
