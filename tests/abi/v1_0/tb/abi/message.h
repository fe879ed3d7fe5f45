/* Messages and channels.
 *
 * A message is a standard-layout struct whose first member is `int64_t time_ns`, the moment it was
 * measured. Its type lists the other members, so that recorders, plots and fault injectors work on
 * messages they have never heard of. A subscriber accepts any type of the same name that is at
 * least as large as its own. The SDK's types never change, since older publishers send them. */
#ifndef TB_ABI_MESSAGE_H
#define TB_ABI_MESSAGE_H

#include <stddef.h>
#include <stdint.h>

/* What every callback returns. Before a failure, give the cause with `tb_host.log`. */
typedef int32_t tb_status;
enum { TB_OK = 0, TB_END = 1, TB_FAILED = 2, TB_BAD_INPUT = 3 };

enum {
  TB_FIELD_F64 = 0,
  TB_FIELD_I64 = 1,
  TB_FIELD_U64 = 2,
  TB_FIELD_U32 = 3,
  TB_FIELD_TIME = 4,  /* int64_t nanoseconds */
  TB_FIELD_TEXT = 5,  /* `count` chars, ended by a zero */
  TB_FIELD_BUFFER = 6 /* a tb_buffer */
};

enum { TB_FIELD_OPTIONAL = 1 /* NaN means "not given", and the sample is still whole */ };

typedef struct tb_field {
  const char* name;
  const char* unit;
  const char* components; /* one letter for each element ("xyzw"), or "" to number them */
  uint32_t scalar;        /* TB_FIELD_F64, ... */
  uint32_t offset;
  uint32_t count;
  uint32_t flags;
} tb_field;

enum { TB_TYPE_SHARES_TIME = 1 /* several messages may have one time stamp */ };

/* Lives as long as the library that declares it. */
typedef struct tb_type {
  const char* name;
  const tb_field* fields;
  uint32_t field_count;
  uint32_t size;
  uint32_t flags;
} tb_type;

/* Bulk data, such as an image or a scan, passed by reference. To keep it past the call that
 * delivered it, call `retain`, and later `release`; its maker frees it. All null when empty. */
typedef struct tb_buffer {
  const void* data;
  uint64_t size;
  void* owner;
  void (*retain)(void* owner);
  void (*release)(void* owner);
} tb_buffer;

enum { TB_CHANNEL_TRUTH = 1 /* only sinks may read it */ };

struct tb_model;

/* Owned by the kernel, and valid until the plugin is destroyed. */
typedef struct tb_channel {
  uint32_t size;
  uint32_t index; /* small, and unique in the run */
  const char* name;
  const tb_type* type;
  const char* sensor;           /* the input channel that its data comes from, or "" */
  uint64_t sensor_bit;          /* that sensor in a set of suspects, or 0 */
  const struct tb_model* model; /* set if its messages are measurements */
  uint32_t flags;
  uint32_t readers; /* final once `start` is called; with none, a publisher may save the work */
} tb_channel;

/* Valid during the call that passes it. */
typedef struct tb_message {
  const tb_channel* channel;
  const void* data;
  int64_t arrival_ns;
} tb_message;

#endif
