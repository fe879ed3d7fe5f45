/* Measurement models.
 *
 * A sensor plugin attaches a model to each channel of measurements. Its functions are pure, so one
 * model serves a filter, a bank of filters, or a smoother that relinearises. They may be called at
 * any time from `start` on, also while the sensor plugin is publishing. */
#ifndef TB_ABI_MODEL_H
#define TB_ABI_MODEL_H

#include <tb/abi/message.h>

enum { TB_MAX_ROWS = 8, TB_MAX_EXTRAS = 8, TB_ERROR_SIZE = 15 };

/* The vehicle at one moment. Its error has 15 elements: position, velocity, attitude, gyro bias and
 * accelerometer bias. The attitude error is in the world frame: R = exp(error) R_estimated. */
typedef struct tb_state {
  double p_world_imu_m[3];
  double v_world_imu_mps[3];
  double q_world_imu[4]; /* x, y, z, w */
  double gyro_bias_radps[3];
  double accel_bias_mps2[3];
  double gyro_radps[3]; /* the latest IMU sample, biases included */
  double accel_mps2[3];
} tb_state;

/* A scalar that a model needs estimated. Models that give the same name share the state. */
typedef struct tb_extra {
  const char* name;
  double initial;
  double sigma;
  double random_walk;        /* per sqrt(s) */
  double correlation_time_s; /* with which it decays to `initial`; 0 for never */
  uint32_t anchor_axis;      /* not 0 if it is the sensor frame's offset along that axis */
} tb_extra;

/* Where to linearise. `before` is the moment of the channel's previous measurement, and is set
 * only for models of two moments. `extras` is in the model's own order. */
typedef struct tb_point {
  const tb_state* now;
  const tb_state* before;
  const double* extras;
} tb_point;

/* Arrives zeroed. The residual is measured less predicted; Jacobians are those of the prediction.
 */
typedef struct tb_residual {
  uint32_t rows; /* 0 if the measurement says nothing at this point */
  uint32_t axes[TB_MAX_ROWS];
  double measured[TB_MAX_ROWS];
  double residual[TB_MAX_ROWS];
  double noise[TB_MAX_ROWS][TB_MAX_ROWS];
  double d_now[TB_MAX_ROWS][TB_ERROR_SIZE];
  double d_before[TB_MAX_ROWS][TB_ERROR_SIZE];
  double d_extras[TB_MAX_ROWS][TB_MAX_EXTRAS];
} tb_residual;

typedef struct tb_model {
  uint32_t size;
  uint32_t moments; /* 1 or 2 */
  const void* self;
  const tb_extra* extras;
  uint32_t extra_count;

  tb_status (*evaluate)(const void* self, const void* measurement, const tb_point* point,
                        tb_residual* out);

  /* Makes the measurement agree with the estimate: on `free_axes` by setting `state`, and on
   * `anchor_axes` by setting the sensor's own offsets. `set_axes` gets the axes of `state` set. */
  tb_status (*align)(const void* self, const void* measurement, uint32_t free_axes,
                     uint32_t anchor_axes, tb_state* state, double* extras, uint32_t* set_axes);

  /* How often the sensor has said that its frame moved. A change calls for `align`. */
  uint32_t (*resets)(const void* self, const void* measurement);
} tb_model;

#endif
