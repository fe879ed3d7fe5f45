/* A detector in plain C, as built for version 1.0 of the boundary. Never change it, or `v1_0`. */
#include <stdlib.h>
#include <tb/abi/plugin.h>

typedef struct {
  int64_t time_ns;
  double pressure_pa;
  double temperature_k;
} baro;

typedef struct {
  tb_plugin table;
  const tb_host* host;
  double limit_pa;
  double samples;
} detector;

static tb_status receive(void* context, const tb_message* message) {
  detector* self = context;
  const baro* sample = message->data;
  const tb_report report = {
      sizeof report,       TB_AXIS_Z,      message->channel, "high", message->channel->sensor_bit,
      sample->pressure_pa, self->limit_pa, sample->time_ns};
  self->host->report(self->host, &report);
  ++self->samples;
  return TB_OK;
}

static tb_status finish(void* context) {
  const detector* self = context;
  self->host->summarise(self->host, "frozen", "samples", self->samples);
  return TB_OK;
}

static tb_status create(const tb_host* host, const tb_plugin** plugin) {
  static const double fallback_pa = 110000;
  static const char* const pattern = "baro0";
  static const tb_type type = {.name = "baro", .size = sizeof(baro)};
  const tb_parameter limit = {.size = sizeof limit,
                              .type = TB_PARAMETER_NUMBER,
                              .key = "limit",
                              .unit = "Pa",
                              .help = "Alarms above this",
                              .fallback = {&fallback_pa, NULL, 1},
                              .maximum = 1e6};
  detector* self = calloc(1, sizeof *self);
  if (self == NULL) return TB_FAILED;
  self->table =
      (tb_plugin){.size = sizeof(tb_plugin), .self = self, .destroy = free, .finish = finish};
  self->host = host;
  self->limit_pa = host->parameter(host, &limit).numbers[0];
  const tb_subscription subscription = {.size = sizeof subscription,
                                        .patterns = {NULL, &pattern, 1},
                                        .type = &type,
                                        .context = self,
                                        .receive = receive};
  host->subscribe(host, &subscription);
  *plugin = &self->table;
  return TB_OK;
}

const tb_entry* truebearing_plugin(void) {
  static const tb_entry entry = {.abi_major = TB_ABI_MAJOR,
                                 .abi_minor = TB_ABI_MINOR,
                                 .size = sizeof entry,
                                 .kind = "detector",
                                 .name = "frozen",
                                 .description = "Alarms on a high pressure",
                                 .version = "1",
                                 .create = create};
  return &entry;
}
