/* The plugin boundary. A library exports one function, `truebearing_plugin`. Only C types cross,
 * no exception does, and memory is freed by the side that allocated it. Within a major version,
 * structs with a `size` grow at their end, and anything else comes as a named extension.
 *
 * Life cycle: create, connect (each channel), start, any number of receive, commit, tick, read,
 * save and restore, then finish and destroy. All on one thread, and never one inside another. */
#ifndef TB_ABI_PLUGIN_H
#define TB_ABI_PLUGIN_H

#include <tb/abi/host.h>
#include <tb/abi/model.h>

enum { TB_ABI_MAJOR = 1, TB_ABI_MINOR = 1 };

enum {
  TB_REPLAY_ENDS = 0,
  TB_REPLAY_LATE = 1,  /* to fit in a late message */
  TB_REPLAY_REWIND = 2 /* to take a faulty sensor out */
};

typedef struct tb_plugin {
  uint32_t size;
  void* self;
  void (*destroy)(void* self);
  /* The config is sound and every channel is connected. Open output files here, not before. */
  tb_status (*start)(void* self);
  /* Sources only: publishes the next samples, or returns TB_END. `progress` is from 0 to 1. */
  tb_status (*read)(void* self, double* progress);
  /* Also called after another plugin failed, so that what was computed is kept. */
  tb_status (*finish)(void* self);
  /* Gives all state that depends on past messages, as bytes that live until the next call. */
  tb_status (*save)(void* self, const void** bytes, size_t* count);
  tb_status (*restore)(void* self, const void* bytes, size_t count);
  /* Brackets messages that were delivered before. What is published meanwhile is dropped. */
  tb_status (*replay)(void* self, uint32_t phase);
  const void* (*extension)(void* self, const char* id);
} tb_plugin;

enum { TB_FORMAT_NO = 0, TB_FORMAT_PERHAPS = 1, TB_FORMAT_YES = 2 };

/* The first two members keep their place in every version. */
typedef struct tb_entry {
  uint32_t abi_major;
  uint32_t abi_minor;
  uint32_t size;
  const char* kind;
  const char* name;
  const char* description;
  const char* version;
  /* Declares parameters, inputs and outputs. Declare every parameter before anything that can
   * fail: the kernel also calls this with no config, to list them. `host` outlives the plugin. */
  tb_status (*create)(const tb_host* host, const tb_plugin** plugin);
  /* Sources that read files: judges a file or folder by its content. Otherwise null. */
  uint32_t (*recognise)(const char* path);
  const void* (*extension)(const char* id);
} tb_entry;

#endif
