/* The guard: evidence (detectors), diagnosis (which part of which sensor), action (mitigations).
 * `tb_host.extension(TB_EXTENSION_GUARD)` gives a `tb_guard`, from version 1.1 of the boundary.
 * The structs without a `size` never change. */
#ifndef TB_ABI_GUARD_H
#define TB_ABI_GUARD_H

#include <tb/abi/host.h>

#define TB_EXTENSION_GUARD "tb.guard/1"

enum { TB_MAX_PARTS = 8, TB_MAX_FAULT_TESTS = 12 };

/* A part of a sensor, by the axes that it measures: X and Y of a receiver are its horizontal
 * position, VX and VY its Doppler. Of an IMU, the velocity axes are the accelerometer and the
 * attitude axes the gyro. */
typedef struct tb_part {
  uint64_t sensors; /* sensor bits; with several, this part of each */
  uint32_t axes;
} tb_part;

enum {
  TB_BASIS_PREDICTION = 1, /* it also rests on the estimator: its IMU, and all that it fuses */
  TB_BASIS_SUPPORTING = 2, /* it raises no fault, but may decide or prolong one */
  TB_BASIS_TRANSIENT = 4   /* it sees a fault only as that begins */
};

/* What a test rests on, and so what its result says. A fault in any one part may make it alarm. */
typedef struct tb_basis {
  uint32_t flags;
  uint32_t part_count;
  tb_part parts[TB_MAX_PARTS];
  double power; /* the probability that it alarms on a fault in one of them, if large enough */
  /* The velocity, in the world, with which the first part leaves the second, or else the IMU. Zero
   * if the test cannot tell. */
  double rate_mps[3];
  /* Its minimal detectable bias: a drift that lasts T reaches the threshold once it has grown to
   * blind_m + blind_mps T. Its silence says little about a smaller one. */
  double blind_m;
  double blind_mps;
} tb_basis;

/* One fault. A sensor can have several. */
typedef struct tb_fault {
  uint32_t state;    /* TB_SUSPECT until it is confirmed, then TB_FAILED_SENSOR or TB_RECOVERING */
  uint32_t isolated; /* if not, the suspects are a tie: one of them is at fault */
  uint32_t evident;  /* the sensor contradicts itself, so the finding needs no witness */
  uint32_t suspect_count;
  uint32_t test_count;
  tb_part suspects[TB_MAX_PARTS];
  uint32_t tests[TB_MAX_FAULT_TESTS]; /* behind it, as `bus.tests` numbers them; the first leads */
  int64_t onset_ns;
  char kind[32]; /* that of the leading test; the kernel fills it in */
} tb_fault;

/* A replay of the past with other verdicts. */
typedef struct tb_rewind {
  uint32_t size;
  uint32_t on_trial; /* undo it if the other sensors then fit worse */
  int64_t from_ns;
  int64_t onset_ns;    /* the user is told if the replay cannot reach this */
  uint64_t sensors;    /* whose samples get `verdict` added to the one that they had */
  uint64_t excluded;   /* whose samples are rejected, since the fault taints them */
  uint64_t readmitted; /* whose rejected samples are fused after all, unless they are outliers */
  const tb_verdict* verdict;
} tb_rewind;

typedef struct tb_guard {
  uint32_t size;
  /* [running] Detectors only. As `tb_host.report`. Without a diagnosis, the report's own suspects
   * take the blame. */
  void (*report)(const tb_host* host, const tb_report* report, const tb_basis* basis);
  /* [running] Diagnoses only. These are now all the confirmed faults. */
  void (*conclude)(const tb_host* host, const tb_fault* faults, uint32_t count);
  /* [running] The faults that stand, confirmed or not. Valid until the next report. */
  const tb_fault* (*faults)(const tb_host* host, uint32_t* count);
  /* [running] Mitigations only. Every later sample of the sensor starts with this verdict. It is
   * the way to judge an IMU, which has no innovations. */
  void (*set_verdict)(const tb_host* host, uint64_t sensor_bit, const tb_verdict* verdict);
  /* [running] Mitigations only. Takes place after this step, and is announced. Detectors that
   * gave no basis for their tests of innovations start afresh; the others get `replay`. */
  void (*rewind)(const tb_host* host, const tb_rewind* rewind);
  /* [running] Estimators only, in `commit`: the NIS of the message at hand, and its axes. */
  void (*misfit)(const tb_host* host, double nis, uint32_t axes);
  /* [running] Estimators only, in `commit`: no rewind may go back past the message at hand. */
  void (*barrier)(const tb_host* host);
} tb_guard;

#endif
