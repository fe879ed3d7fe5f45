/* What a run had of each sensor, and what summary.json says of it.
 * `tb_host.extension(TB_EXTENSION_SENSORS)` gives a `tb_sensors`, or null in an older kernel. */
#ifndef TB_ABI_SENSORS_H
#define TB_ABI_SENSORS_H

#include <tb/abi/host.h>

#define TB_EXTENSION_SENSORS "tb.sensors/1"

/* It never changes. */
typedef struct tb_channel_use {
  const tb_channel* channel;
  uint64_t delivered; /* messages so far */
  /* The sensors of the input that its data is computed from: its own if a source gives it, those
   * that a sensor plugin reads if that gives it, and otherwise none. */
  uint64_t origins;
  uint32_t is_input; /* a source gives it */
} tb_channel_use;

typedef struct tb_sensors {
  uint32_t size;
  /* [running] Fills in the channel of that index, or returns 0 past the last. Unlike a
   * subscription it adds no reader, so no source does more work for it. */
  uint32_t (*channel)(const tb_host* host, uint32_t index, tb_channel_use* use);
  /* [running] Sets `sensors`.`sensor`.`key` in summary.json. */
  void (*summarise)(const tb_host* host, const char* sensor, const char* key, const char* text);
} tb_sensors;

#endif
