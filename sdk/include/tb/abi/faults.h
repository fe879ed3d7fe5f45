/* The fault bus: detectors report, the kernel keeps each sensor's health, mitigations decide. */
#ifndef TB_ABI_FAULTS_H
#define TB_ABI_FAULTS_H

#include <tb/abi/message.h>

/* What a row of a measurement measures, and what a fault spoils. */
enum {
  TB_AXIS_X = 1 << 0,
  TB_AXIS_Y = 1 << 1,
  TB_AXIS_Z = 1 << 2,
  TB_AXIS_VX = 1 << 3,
  TB_AXIS_VY = 1 << 4,
  TB_AXIS_VZ = 1 << 5,
  TB_AXIS_ROLL = 1 << 6,
  TB_AXIS_PITCH = 1 << 7,
  TB_AXIS_YAW = 1 << 8,
  TB_AXIS_OTHER = 1 << 9,
  TB_AXES_ALL = 0xffff
};

/* One result of one test. Report quiet results too: they are the evidence of recovery. */
typedef struct tb_report {
  uint32_t size;
  uint32_t axes;
  const tb_channel* subject; /* with `kind`, tells one detector's tests apart */
  const char* kind;          /* one word, such as "jump" */
  uint64_t suspects;         /* sensor bits */
  double statistic;          /* alarms unless it is at most `threshold`, so NaN alarms */
  double threshold;
  int64_t onset_ns; /* when the fault is thought to have begun, if it alarms */
} tb_report;

enum { TB_HEALTHY = 0, TB_SUSPECT = 1, TB_FAILED_SENSOR = 2, TB_RECOVERING = 3 };

/* Owned by the kernel, and kept up to date. */
typedef struct tb_health {
  uint32_t size;
  uint32_t state;
  uint32_t axes;     /* of the tests that alarm, or if none does, of those that recover */
  uint32_t isolated; /* 0 while the evidence fits another sensor as well */
  int64_t onset_ns;
} tb_health;

/* For a member that came later, so that older code which lists the others compiles as it did. */
#ifdef __cplusplus
#define TB_ZERO_BY_DEFAULT = 0
#else
#define TB_ZERO_BY_DEFAULT
#endif

/* What to do with a measurement. The verdicts of several mitigations add up, in any order. */
typedef struct tb_verdict {
  uint32_t size;
  uint32_t rejected_axes; /* rows on these axes are not fused */
  uint32_t anchored_axes; /* the sensor's frame is moved onto the estimate; overrides rejection */
  double noise_scale;     /* multiplies the noise covariance; at least 1 */
  /* From version 1.1: */
  uint32_t reset_axes TB_ZERO_BY_DEFAULT; /* the estimate is forgotten, and set by the sensor */
  float max_nis TB_ZERO_BY_DEFAULT;       /* if above 0, a larger NIS for each row rejects it */
} tb_verdict;

#endif
