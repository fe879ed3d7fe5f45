/* What the kernel offers a plugin. Each function says when it may be called:
 *   [setup]    inside `create`
 *   [wiring]   inside `create` or a subscription's `connect`
 *   [running]  inside any later callback, on the thread that made the call
 * The kernel copies the strings and structs that it is given, except types and models. */
#ifndef TB_ABI_HOST_H
#define TB_ABI_HOST_H

#include <tb/abi/faults.h>
#include <tb/abi/message.h>

enum {
  TB_PARAMETER_FLAG = 0,
  TB_PARAMETER_INTEGER = 1,
  TB_PARAMETER_NUMBER = 2,
  TB_PARAMETER_NUMBERS = 3,
  TB_PARAMETER_TEXT = 4,
  TB_PARAMETER_TEXTS = 5,
  TB_PARAMETER_PATH = 6, /* an input file or folder; made absolute, and hashed into the summary */
  TB_PARAMETER_TABLE = 7 /* read as texts: key, value, key, value, ... */
};

/* Flags and integers are held as one number, and a text or path as one text. */
typedef struct tb_value {
  const double* numbers;
  const char* const* texts;
  size_t count;
} tb_value;

typedef struct tb_parameter {
  uint32_t size;
  uint32_t type;
  const char* key;
  const char* unit;
  const char* help;
  tb_value fallback;
  tb_value choices; /* texts; none allows any */
  double minimum;
  double maximum;
  uint32_t length;   /* that a list must have; 0 for any */
  uint32_t required; /* if so, `fallback` only lets setup go on after the mistake */
} tb_parameter;

enum {
  TB_READ_OPTIONAL = 1,  /* it is no mistake if nothing matches */
  TB_READ_ONE = 2,       /* just one: by the order of the patterns, then that of "main" */
  TB_READ_FEEDBACK = 4,  /* closes a loop: delivered at the next step */
  TB_READ_ORDERED = 8,   /* by measurement time, through save and restore */
  TB_READ_MODELS = 16,   /* only channels of measurements */
  TB_READ_INTERCEPT = 32 /* faults only: other readers get what is passed to `forward` */
};

typedef struct tb_subscription {
  uint32_t size;
  uint32_t flags;
  const char* key;     /* the parameter that names the channels, for error messages */
  tb_value patterns;   /* texts: channel names, with * for anything and ? for one character */
  const tb_type* type; /* null for any */
  void* context;
  /* Optional. Called once for each channel that matches, before `start`. */
  tb_status (*connect)(void* context, const tb_channel* channel);
  tb_status (*receive)(void* context, const tb_message* message);
  /* Optional, for ordered reading. Follows each `receive`, once detectors and mitigations have
   * seen what that published. In a replay it gets the verdict that was recorded. */
  tb_status (*commit)(void* context, const tb_message* message, const tb_verdict* verdict);
} tb_subscription;

enum { TB_LOG_INFO = 0, TB_LOG_WARNING = 1, TB_LOG_ERROR = 2 };

typedef struct tb_host tb_host;
struct tb_host {
  uint32_t size;
  void* kernel;
  const char* instance; /* NAME in [kind.NAME] */
  uint64_t seed;        /* from the run's seed and the instance, so others do not change it */

  /* [setup] Declares a parameter and gives its value, which lives as long as the plugin. After a
   * mistake in the config it gives the fallback, so that all mistakes are found in one go. */
  tb_value (*parameter)(const tb_host* host, const tb_parameter* parameter);
  /* [wiring] Notes a mistake in a parameter's value. The run will not start. */
  void (*refuse)(const tb_host* host, const char* key, const char* cause);
  /* [setup] */
  void (*subscribe)(const tb_host* host, const tb_subscription* subscription);
  /* [wiring] Takes `name`, `type`, `sensor`, `model` and `flags` from `wanted`. */
  const tb_channel* (*advertise)(const tb_host* host, const tb_channel* wanted);
  /* [setup] Calls back on the run's timeline, from the first sample to the last. */
  void (*every)(const tb_host* host, int64_t period_ns, tb_status (*tick)(void*), void* context);

  /* [running] Delivers before it returns, unless `arrival_ns` is still to come. A source's samples
   * wait for their turn; their times are on the source's clock. */
  void (*publish)(const tb_host* host, const tb_message* message);
  /* [running] Passes on a message of an intercepted channel. */
  void (*forward)(const tb_host* host, const tb_message* message);
  /* [running] */
  int64_t (*now_ns)(const tb_host* host);

  /* [running] Detectors only. */
  void (*report)(const tb_host* host, const tb_report* report);
  /* [running] */
  const tb_health* (*health)(const tb_host* host, uint64_t sensor_bit);
  /* [running] The kind of the sensor's `index`th test that is alarming now; null past the last. */
  const char* (*alarm)(const tb_host* host, uint64_t sensor_bit, uint32_t index);
  /* [any time] The sensors' names, joined by |. Valid until the next call. */
  const char* (*sensor_names)(const tb_host* host, uint64_t sensors);
  /* [running] Mitigations only: adds to the verdict on the innovation being delivered. */
  void (*decide)(const tb_host* host, const tb_verdict* verdict);
  /* [running] Tells the user what was done about some sensors, in a few words. */
  void (*announce)(const tb_host* host, uint64_t sensors, const char* action);
  /* [running] Mitigations only. After this step, every estimator goes back to `from_ns`, or as far
   * as its history reaches, and replays with those axes of those sensors rejected. */
  void (*rewind)(const tb_host* host, int64_t from_ns, uint64_t sensors, uint32_t axes);

  /* [any time] An error is the cause of the failure that the callback then returns. */
  void (*log)(const tb_host* host, uint32_t level, const char* text);
  /* [running] Sets `group`.`key` in summary.json. */
  void (*summarise)(const tb_host* host, const char* group, const char* key, double value);
  /* [running] Where to write the run's file `name`; null if that is no plain relative name, or the
   * run has no folder. Valid until the next call. */
  const char* (*output_path)(const tb_host* host, const char* name);
  /* [any time] An optional table of functions by name, or null. */
  const void* (*extension)(const tb_host* host, const char* id);
};

#endif
